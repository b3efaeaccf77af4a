// Writes P frames that need no encoder: each macroblock is either skipped, or sent as raw samples. The stream must be
// like x264's at ultrafast and zerolatency: CAVLC, one reference frame, `pic_order_cnt_type` 2 and no weighted prediction.
//
// These frames need no escape bytes. H.264 asks for one after 22 zero bits in a row, and even a frame of 65,536
// macroblocks has at most 20.
import { NAL, toAnnexB } from './nal-units.ts';

/** This `nal_ref_idc` says that later pictures may refer to a slice. */
const REFERENCE = 0x40;
/** This `slice_type` says that all of the picture's slices are P slices. */
const ALL_P = 5;
/** The `mb_type` of raw samples in a P slice. */
const I_PCM = 30;

export interface FrameHeader {
  /** The `frame_num`, and its length in bits. */
  readonly number: number;
  readonly numberBits: number;
  readonly isReference: boolean;
  /** How many macroblocks the picture has. */
  readonly macroblocks: number;
}

export interface RawMacroblock {
  /** Macroblocks are counted row by row, from 0. */
  readonly address: number;
  /** The samples are those of Y, then U, then V, each row by row. */
  readonly samples: Uint8Array;
}

/** Bits are written as a text of zeros and ones here, because there are only a few of them between samples. */
const fixed = (value: number, bits: number) => value.toString(2).padStart(bits, '0');

function golomb(value: number): string {
  const digits = (value + 1).toString(2);
  return '0'.repeat(digits.length - 1) + digits;
}

/** Appends the bits as whole bytes, and fills the last byte with zeros. */
function appendBits(bytes: number[], bits: string): void {
  for (let at = 0; at < bits.length; at += 8) bytes.push(Number.parseInt(bits.slice(at, at + 8).padEnd(8, '0'), 2));
}

/** The fields are named as in H.264, 7.3.3. */
const sliceHeader = ({ number, numberBits, isReference }: FrameHeader) =>
  [
    golomb(0), // first_mb_in_slice
    golomb(ALL_P), // slice_type
    golomb(0), // pic_parameter_set_id
    fixed(number, numberBits), // frame_num
    '0', // num_ref_idx_active_override_flag
    '0', // ref_pic_list_modification_flag_l0
    isReference ? '0' : '', // adaptive_ref_pic_marking_mode_flag
    golomb(0), // slice_qp_delta
    golomb(1), // disable_deblocking_filter_idc
  ].join('');

/** Returns a frame in Annex B form. It shows the last reference frame, but for `raw`, whose addresses must rise. */
export function writeFrame(header: FrameHeader, raw: readonly RawMacroblock[] = []): Uint8Array<ArrayBuffer> {
  const bytes = [(header.isReference ? REFERENCE : 0) | NAL.slice];
  let bits = sliceHeader(header);
  let next = 0;
  for (const { address, samples } of raw) {
    const skipRun = address - next;
    appendBits(bytes, bits + golomb(skipRun) + golomb(I_PCM));
    // A sample of 0 is sent as 1, because several zeros in a row could look like a start code.
    for (const sample of samples) bytes.push(Math.max(sample, 1));
    bits = '';
    next = address + 1;
  }
  if (next < header.macroblocks) bits += golomb(header.macroblocks - next);
  const stopBit = '1';
  appendBits(bytes, bits + stopBit);
  // The copy gives the frame an ArrayBuffer of its own, which can be transferred to another thread.
  return new Uint8Array(toAnnexB([new Uint8Array(bytes)]));
}
