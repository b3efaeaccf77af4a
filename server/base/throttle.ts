export interface Spacing {
  /** The gap after an action that follows a calm. */
  firstMs: number;
  /** It doubles up to this while requests keep coming. */
  mostMs: number;
  /** No request for this long after a gap is a calm. */
  calmMs: number;
}

/** Acts on a request at once, and on all those of the following gap together at its end. None is lost. */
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
    const [{ firstMs, mostMs, calmMs }, now] = [this.#spacing, performance.now()];
    this.#gapMs = now - this.#gapEndsAt > calmMs ? firstMs : Math.min(this.#gapMs * 2, mostMs);
    this.#gapEndsAt = now + this.#gapMs;
    this.#gap = setTimeout(() => {
      this.#gap = undefined;
      if (this.#isOwed) this.request();
    }, this.#gapMs);
    this.#act();
  }

  /** What was asked for has happened anyway. */
  satisfy(): void {
    this.#isOwed = false;
  }

  close(): void {
    clearTimeout(this.#gap);
  }
}
