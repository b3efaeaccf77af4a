import { frameNumberOf, isReference, NAL, typeOf } from './nal-units.ts';
import { type FrameNumbering, numberingInSps } from './sps.ts';

/** A stream with gaps before this many pictures in a row does not keep to the standard, and is no longer judged. */
const MOST_GAPS_IN_A_ROW = 4;

/**
 * Notices a missing picture from a gap in `frame_num` (H.264, 7.4.3). PipeWire says nothing when it drops a buffer, and
 * a decoder would paint the following pictures onto the wrong one.
 */
export class LossWatch {
  #numbering: FrameNumbering | undefined;
  /** The number of the newest picture that others may refer to. */
  #lastNumber: number | undefined;
  /** The number after which the count last began anew with no IDR picture. */
  #restartedAfter: number | undefined;
  #gapsInARow = 0;

  /**
   * Takes a picture's first slice, and its SPS if it has one. Returns whether a picture before it is missing. Throws a
   * RangeError if either is cut short.
   */
  followsLoss(slice: Buffer, sps: Buffer | undefined): boolean {
    if (sps) this.#numbering = numberingInSps(sps);
    const numbering = this.#numbering;
    if (!numbering || numbering.allowsGaps || this.#gapsInARow >= MOST_GAPS_IN_A_ROW) return false;
    const number = frameNumberOf(slice, numbering);
    const last = this.#lastNumber;
    if (isReference(slice)) this.#lastNumber = number;
    if (last === undefined || typeOf(slice) === NAL.idr) return false;

    const hasGap = number !== last && number !== (last + 1) % 2 ** numbering.bits;
    this.#gapsInARow = hasGap ? this.#gapsInARow + 1 : 0;
    if (!hasGap || number > 1) return hasGap;
    // Some encoders wrap early, or reset their count by command. They do so at the same place each time.
    const isHabit = last === this.#restartedAfter;
    this.#restartedAfter = last;
    return !isHabit;
  }
}
