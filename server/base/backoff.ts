export interface BackoffRange {
  readonly firstMs: number;
  readonly mostMs: number;
}

/** Gives the delays between retries, which double up to a bound. */
export class Backoff {
  readonly #range: BackoffRange;
  #nextMs: number;

  constructor(range: BackoffRange) {
    this.#range = range;
    this.#nextMs = range.firstMs;
  }

  nextMs(): number {
    const delayMs = this.#nextMs;
    this.#nextMs = Math.min(2 * delayMs, this.#range.mostMs);
    return delayMs;
  }

  reset(): void {
    this.#nextMs = this.#range.firstMs;
  }
}
