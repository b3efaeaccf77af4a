import { timeAfter } from '../base/clock.ts';
import type { MediaFrame } from './frame.ts';

/** A picture is moved by at most this share of an interval, and by too little for lip-sync to suffer. */
const MOST_SHIFT = { share: 0.45, us: 15_000 };

/**
 * Takes the jitter out of a camera's times, for a container. Players and muxers work a stream's rate out from the first
 * few of them.
 */
export class Cadence {
  /** The interval at the source's stated rate. It is unknown until the first keyframe. */
  intervalUs: number | undefined;

  #lastUs = Number.NEGATIVE_INFINITY;

  /** Returns a time that is a whole number of intervals after the last, if one is near enough to the frame's own. */
  timeOf({ timeUs, fullMode }: Pick<MediaFrame, 'timeUs' | 'fullMode'>): number {
    if (fullMode) this.intervalUs = 1e6 / fullMode.frameRate;
    const { intervalUs = 0 } = this;
    const evenUs = this.#lastUs + Math.max(Math.round((timeUs - this.#lastUs) / intervalUs), 1) * intervalUs;
    const isNear = Math.abs(timeUs - evenUs) <= Math.min(MOST_SHIFT.share * intervalUs, MOST_SHIFT.us);
    this.#lastUs = isNear ? evenUs : timeAfter(this.#lastUs, timeUs);
    return this.#lastUs;
  }
}
