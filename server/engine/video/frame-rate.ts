/** A rate that is off by less than this factor is not worth a new encoder. */
const TOLERANCE = 1.25;
/** Fewer frames than this could be a burst from the producer's queue. */
const MIN_FRAMES = 12;
/** A higher rate floods a link, so it is taken after a second's worth of frames. A lower one waits this long. */
const SLOWER_SECONDS = 3;

/** The rate at which frames really come. It changes seldom, and only by much. It has no clock. */
export class FrameRate {
  readonly #declared: number;
  #perSecond: number;
  #windowStartUs: number | undefined;
  #frames = 0;

  constructor(declared: number) {
    this.#declared = declared;
    this.#perSecond = declared;
  }

  get perSecond(): number {
    return this.#perSecond;
  }

  /** The declared rate, unless clearly more frames come than that. */
  get ceiling(): number {
    return this.#perSecond > this.#declared * TOLERANCE ? this.#perSecond : this.#declared;
  }

  add(timeUs: number): void {
    if (this.#windowStartUs === undefined) {
      this.#windowStartUs = timeUs;
      return;
    }
    this.#frames++;
    const seconds = (timeUs - this.#windowStartUs) / 1e6;
    const measured = this.#frames / Math.max(seconds, 0.001);
    const isSlower = measured < this.#perSecond / TOLERANCE;
    const hasEnough = !isSlower && this.#frames >= Math.max(this.#perSecond, MIN_FRAMES);
    if (!hasEnough && seconds < SLOWER_SECONDS) return;
    if (isSlower || measured > this.#perSecond * TOLERANCE) this.#perSecond = Math.max(Math.round(measured), 1);
    this.#windowStartUs = timeUs;
    this.#frames = 0;
  }
}
