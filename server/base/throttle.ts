export interface Spacing {
  /** The least time between two actions, after a quiet period. */
  firstMs: number;
  /** That time doubles, up to this, while requests keep coming. */
  mostMs: number;
  /** A quiet period is this long without a request, counted from the end of the last gap. */
  calmMs: number;
}

/**
 * Limits how often an action runs. A first request runs it at once. All requests in the gap that follows share one run
 * at the gap's end.
 */
export class Throttle {
  readonly #spacing: Spacing;
  readonly #act: () => void;
  #gap: NodeJS.Timeout | undefined;
  #gapMs = 0;
  #gapEndsAt = Number.NEGATIVE_INFINITY;
  #isOwed = false;

  constructor(spacing: Spacing, act: () => void) {
    this.#spacing = spacing;
    this.#act = act;
  }

  request(): void {
    this.#isOwed = this.#gap !== undefined;
    if (this.#isOwed) return;
    const { firstMs, mostMs, calmMs } = this.#spacing;
    const now = performance.now();
    this.#gapMs = now - this.#gapEndsAt > calmMs ? firstMs : Math.min(this.#gapMs * 2, mostMs);
    this.#gapEndsAt = now + this.#gapMs;
    this.#gap = setTimeout(() => {
      this.#gap = undefined;
      if (this.#isOwed) this.request();
    }, this.#gapMs);
    this.#act();
  }

  /** Cancels the run that is owed, because what it was asked for has happened anyway. */
  satisfy(): void {
    this.#isOwed = false;
  }

  close(): void {
    clearTimeout(this.#gap);
  }
}
