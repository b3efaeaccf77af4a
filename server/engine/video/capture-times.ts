/** A producer's timestamp that is older than this, or in the future, is on some other clock. */
const MAX_AGE_US = 500_000;

/** Decides when each frame was captured. The producer's timestamp is used where it is believable. */
export class CaptureTimes {
  #lastUs = 0;
  /** How old the last believable frame was when it came. */
  #ageUs = 0;

  timeOf(statedUs: number, nowUs: number): number {
    const isBelievable = statedUs > this.#lastUs && statedUs <= nowUs && nowUs - statedUs < MAX_AGE_US;
    if (isBelievable) this.#ageUs = nowUs - statedUs;
    this.#lastUs = nowUs - this.#ageUs;
    return this.#lastUs;
  }
}
