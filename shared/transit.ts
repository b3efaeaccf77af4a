// Measures how long media takes to arrive, for a receiver that plays it by its timestamps. Times are in ms.

const BUCKET = { ms: 500, count: 16 };
/** A change beyond this is no jitter, but a jump of the sender's timestamps. */
const JUMP_MS = 3000;

/**
 * The transit times of the last eight seconds. A transit time is a time of arrival less the media's own time. The two
 * clocks differ, so only differences between transit times mean anything.
 */
export class TransitTimes {
  /** The newest bucket comes last. */
  #buckets: { since: number; least: number; most: number }[] = [];

  get isEmpty(): boolean {
    return this.#buckets.length === 0;
  }

  /** The transit time of media that met no delay on its way. */
  get least(): number {
    return Math.min(...this.#buckets.map(({ least }) => least));
  }

  /** The transit time that nearly all media keeps to. The worst half second is left out, as one stall proves little. */
  get most(): number {
    const [worst = 0, next = worst] = this.#buckets.map(({ most }) => most).sort((a, b) => b - a);
    return next;
  }

  add(transit: number, now: number): void {
    if (Math.abs(transit - (this.#buckets.at(-1)?.least ?? transit)) > JUMP_MS) this.#buckets = [];
    const bucket = this.#buckets.at(-1);
    if (bucket && now - bucket.since < BUCKET.ms) {
      bucket.least = Math.min(bucket.least, transit);
      bucket.most = Math.max(bucket.most, transit);
    } else if (this.#buckets.push({ since: now, least: transit, most: transit }) > BUCKET.count) this.#buckets.shift();
  }
}

/** A delay falls by this share of the time that passes, which sound can follow by stretching. */
const FALL = 0.005;
/** A delay that is longer than needed by more than this is cut at once. */
const MAX_EXCESS_MS = 200;

/** A buffer's delay. It rises at once, so that nothing is late, and falls slowly, so that nothing is skipped. */
export class BufferDelay {
  #delayMs = Number.NEGATIVE_INFINITY;
  #at = 0;

  /** Takes the delay that is needed now, and returns the one to use. */
  follow(neededMs: number, now: number): number {
    const fallen = this.#delayMs - (now - this.#at) * FALL;
    this.#delayMs = fallen - neededMs > MAX_EXCESS_MS ? neededMs : Math.max(fallen, neededMs);
    this.#at = now;
    return this.#delayMs;
  }
}
