/** Frames may run ahead by this many intervals, so that jitter costs none at a rate that is just at the limit. */
const SLACK_INTERVALS = 1;

/** Keeps frames to a rate. It has no clock. */
export class FrameLimit {
  readonly #intervalMs: number;
  #dueMs = Number.NEGATIVE_INFINITY;

  constructor(perSecond: number) {
    this.#intervalMs = 1000 / perSecond;
  }

  /** How long a frame must wait. */
  waitMs(nowMs: number): number {
    return Math.max(this.#dueMs - SLACK_INTERVALS * this.#intervalMs - nowMs, 0);
  }

  count(nowMs: number): void {
    this.#dueMs = Math.max(this.#dueMs, nowMs) + this.#intervalMs;
  }
}
