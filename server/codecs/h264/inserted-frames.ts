import { BitReader } from './bit-reader.ts';
import { type RawMacroblock, writeFrame } from './frame-writer.ts';
import { isSlice, NAL, nalUnitsOf, typeOf } from './nal-units.ts';
import { numberingInSps } from './sps.ts';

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
 * Puts frames of our own between an encoder's. They leave the decoder with the reference picture that the encoder
 * expects. So the encoder need not know of them, but for the frames' numbers.
 */
export class InsertedFrames {
  readonly #macroblocks: number;
  #numberBits = 0;
  /** The `frame_num` of the last reference frame. */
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
    this.#number = this.#nextNumber;
    if (!this.#isAhead) return;
    for (const unit of nalUnitsOf(frame)) if (isSlice(unit)) setFrameNumber(unit, this.#number, this.#numberBits);
  }

  /** Returns a skip frame, which shows the encoder's last picture again. The next frame refers to that exact copy. */
  skip(): Uint8Array<ArrayBuffer> {
    this.#number = this.#nextNumber;
    this.#isAhead = true;
    return this.#write(this.#number, true);
  }

  /**
   * Returns a patch frame, which shows the encoder's last picture with some macroblocks replaced. No frame refers to it,
   * so the next one has the same number. `pic_order_cnt_type` 2 does not allow two such frames in a row.
   */
  patch(raw: readonly RawMacroblock[]): Uint8Array<ArrayBuffer> {
    return this.#write(this.#nextNumber, false, raw);
  }

  #write(number: number, isReference: boolean, raw?: readonly RawMacroblock[]): Uint8Array<ArrayBuffer> {
    return writeFrame({ number, numberBits: this.#numberBits, isReference, macroblocks: this.#macroblocks }, raw);
  }

  #startAt(keyframe: Uint8Array): void {
    const sps = nalUnitsOf(keyframe).find((unit) => typeOf(unit) === NAL.sps);
    if (!sps) throw new Error('a keyframe has no SPS');
    this.#numberBits = numberingInSps(sps).bits;
    this.#number = 0;
    this.#isAhead = false;
  }

  get #nextNumber(): number {
    return (this.#number + 1) % 2 ** this.#numberBits;
  }
}
