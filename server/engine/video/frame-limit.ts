/** Keeps frames to a rate. The caller passes the time. */
export class FrameLimit {
  readonly #intervalMs: number;
  readonly #slackMs: number;
  #dueMs = Number.NEGATIVE_INFINITY;

  /** A frame may come `slackIntervals` early, so that jitter costs no frame of a source that runs just at the limit. */
  constructor(perSecond: number, slackIntervals = 1) {
    this.#intervalMs = 1000 / perSecond;
    this.#slackMs = slackIntervals * this.#intervalMs;
  }

  /** Returns how long the next frame must wait. */
  waitMs(nowMs: number): number {
    return Math.max(this.#dueMs - this.#slackMs - nowMs, 0);
  }

  /** Notes that a frame has gone out. */
  count(nowMs: number): void {
    this.#dueMs = Math.max(this.#dueMs, nowMs) + this.#intervalMs;
  }
}
