import { hasDeltaFrames } from '../../codecs/table.ts';
import type { OwnKeyframes } from '../messages.ts';
import type { Frame } from './input.ts';

/** While a camera's keyframe is overdue, the gap is reported again in steps of this size. */
const STEP_MS = 100;

/** Measures how far apart an H.264 camera's own keyframes are. */
export class OwnKeyframeWatch {
  readonly #report: (state: OwnKeyframes) => void;
  #reported: OwnKeyframes | undefined;
  #lastKeyframeUs = 0;

  constructor(report: (state: OwnKeyframes) => void) {
    this.#report = report;
  }

  /** `mayPass` says that no setting keeps the camera's frames from passing through. */
  onFrame({ coded, timeUs }: Frame, mayPass: boolean): void {
    const before = this.#reported;
    if (!coded || !hasDeltaFrames(coded.codec) || !mayPass) {
      if (before?.passes !== false) this.#set({ passes: false });
      return;
    }
    const gapMs = (timeUs - this.#lastKeyframeUs) / 1000;
    if (coded.keyframe || !before?.passes) this.#lastKeyframeUs = timeUs;
    if (!before?.passes) this.#set({ passes: true, gapMs: 0, isComplete: false });
    else if (coded.keyframe || gapMs >= before.gapMs + STEP_MS)
      this.#set({ passes: true, gapMs, isComplete: coded.keyframe });
  }

  #set(state: OwnKeyframes): void {
    this.#reported = state;
    this.#report(state);
  }
}
