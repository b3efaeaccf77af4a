import { BitReader } from './bit-reader.ts';
import { isSlice, NAL, nalUnitsOf, typeOf } from './nal-units.ts';
import { numberingInSps } from './sps.ts';

/** A start code, and the first byte of a slice that later pictures may refer to. */
const SLICE_START = [0, 0, 0, 1, 0x40 | NAL.slice];
/** This `slice_type` says that all of the picture's slices are P slices. */
const ALL_P = 5;

/** Bits are written as a text of zeros and ones here, because there are only a few dozen of them. */
const fixed = (value: number, bits: number) => value.toString(2).padStart(bits, '0');

function golomb(value: number): string {
  const digits = (value + 1).toString(2);
  return '0'.repeat(digits.length - 1) + digits;
}

function bytesOf(bits: string): number[] {
  return (bits.match(/.{1,8}/g) ?? []).map((byte) => Number.parseInt(byte.padEnd(8, '0'), 2));
}

/** Overwrites a slice's `frame_num`, which follows three numbers of varying length. */
function setFrameNumber(slice: Buffer, number: number, bits: number): void {
  const reader = new BitReader(slice);
  reader.golomb(); // first_mb_in_slice
  reader.golomb(); // slice_type
  reader.golomb(); // pic_parameter_set_id
  for (let index = 0; index < bits; index++) {
    const position = reader.position + index;
    const mask = 0x80 >> (position & 7);
    const others = slice.readUInt8(position >> 3) & ~mask;
    const isSet = (number >> (bits - 1 - index)) & 1;
    slice.writeUInt8(isSet ? others | mask : others, position >> 3);
  }
}

/**
 * Puts frames into an encoder's stream that show its last picture again. Such a frame skips every macroblock, so it
 * leaves an exact copy for the next one to refer to. The encoder need not know of it, but for the frames' numbers.
 *
 * The stream must be like x264's at ultrafast and zerolatency: CAVLC, one reference frame, `pic_order_cnt_type` 2 and no
 * weighted prediction. No header then has the 22 zeros in a row that would need an escape byte, whatever its number is.
 */
export class SkipFrames {
  readonly #macroblocks: number;
  #numberBits = 0;
  /** The `frame_num` of the last frame. */
  #number = 0;
  /** A skip frame has come since the keyframe, so the encoder's own numbers are behind. */
  #isAhead = false;

  constructor(macroblocks: number) {
    this.#macroblocks = macroblocks;
  }

  /** Call this for each of the encoder's frames that is sent, the first being a keyframe. It renumbers the frame in place. */
  follow(frame: Uint8Array, isKeyframe: boolean): void {
    if (isKeyframe) {
      this.#startAt(frame);
      return;
    }
    this.#count();
    if (!this.#isAhead) return;
    for (const unit of nalUnitsOf(frame)) if (isSlice(unit)) setFrameNumber(unit, this.#number, this.#numberBits);
  }

  /** Returns a skip frame, as the stream's next frame. The fields are named as in H.264, 7.3.3 and 7.3.4. */
  next(): Uint8Array<ArrayBuffer> {
    this.#count();
    this.#isAhead = true;
    const fields = [
      golomb(0), // first_mb_in_slice
      golomb(ALL_P), // slice_type
      golomb(0), // pic_parameter_set_id
      fixed(this.#number, this.#numberBits), // frame_num
      '0', // num_ref_idx_active_override_flag
      '0', // ref_pic_list_modification_flag_l0
      '0', // adaptive_ref_pic_marking_mode_flag
      golomb(0), // slice_qp_delta
      golomb(1), // disable_deblocking_filter_idc
      golomb(this.#macroblocks), // mb_skip_run
      '1', // rbsp_stop_one_bit
    ];
    return new Uint8Array([...SLICE_START, ...bytesOf(fields.join(''))]);
  }

  #startAt(keyframe: Uint8Array): void {
    const sps = nalUnitsOf(keyframe).find((unit) => typeOf(unit) === NAL.sps);
    if (!sps) throw new Error('a keyframe has no SPS');
    this.#numberBits = numberingInSps(sps).bits;
    this.#number = 0;
    this.#isAhead = false;
  }

  #count(): void {
    this.#number = (this.#number + 1) % 2 ** this.#numberBits;
  }
}
