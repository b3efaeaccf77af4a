// Counts loss by a peer's receiver reports. The caller passes the time, in ms.

const PERIOD_MS = 700;

export interface LossPeriod {
  received: number;
  lost: number;
  ms: number;
}

/**
 * Sums reports up into periods. Browsers send a report with each NACK, and one of those covers so few packets that it
 * may say 0% or 50%.
 */
export class LossCounter {
  #highest: number;
  #since: number;
  #packets = 0;
  #lost = 0;

  constructor(firstSequence: number, now: number) {
    this.#highest = firstSequence - 1;
    this.#since = now;
  }

  /** Returns the sum of a period, if this report ends one. */
  add({ loss, highest }: { loss: number; highest: number }, now: number): LossPeriod | undefined {
    const packets = Math.max((highest - this.#highest) | 0, 0);
    this.#highest += packets;
    this.#packets += packets;
    this.#lost += Math.round(loss * packets);
    if (now - this.#since < PERIOD_MS) return undefined;
    const period = { received: this.#packets - this.#lost, lost: this.#lost, ms: now - this.#since };
    this.#since = now;
    this.#packets = 0;
    this.#lost = 0;
    return period;
  }
}
