import type { StreamNotice } from '../../../shared/frames.ts';
import { wallOffsetUs } from '../../base/clock.ts';

/** The wall clock is read in whole milliseconds. A larger change means that it was set, or that the box has slept. */
const STEP_US = 5000;

/** Returns a function to call before each frame. It gives the first notice of the wall clock, and one after each step. */
export function clockNotices(): () => string[] {
  let toldUs = Number.POSITIVE_INFINITY;
  return () => {
    const offsetUs = wallOffsetUs();
    if (Math.abs(offsetUs - toldUs) < STEP_US) return [];
    toldUs = offsetUs;
    return [JSON.stringify({ type: 'clock', offsetUs } satisfies StreamNotice)];
  };
}
