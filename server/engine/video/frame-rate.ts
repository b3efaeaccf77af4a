/** A rate that is off by less than this factor is not worth a new encoder. */
const TOLERANCE = 1.25;
/** A higher rate is believed only after this many frames. Fewer could be a burst from the producer's queue. */
const MIN_FRAMES = 12;
/**
 * A lower rate is believed only after this long. A higher one is taken after a second's worth of frames, because until
 * then the encoder overshoots its bitrate.
 */
const SLOWER_SECONDS = 3;

/**
 * Measures the rate at which frames really come. The result changes seldom and only by much, because each change opens
 * a new encoder.
 */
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
