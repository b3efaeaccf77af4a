// Loss by a viewer's receiver reports. No I/O and no clock: times are the caller's, in ms.

const PERIOD_MS = 700;

export interface Loss {
  packets: number;
  lost: number;
}

/** Browsers send a report with each NACK. One of those covers a few packets, so by itself it may say 0% or 50%. */
export class LossCounter {
  #highest: number;
  #since: number;
  #sum: Loss = { packets: 0, lost: 0 };

  constructor(firstSequence: number, now: number) {
    this.#highest = firstSequence - 1;
    this.#since = now;
  }

  /** Returns the sum of a period, if this report ends one. */
  add({ loss, highest }: { loss: number; highest: number }, now: number): Loss | undefined {
    const [sum, packets] = [this.#sum, Math.max((highest - this.#highest) | 0, 0)];
    this.#highest = highest;
    sum.packets += packets;
    sum.lost += Math.round(loss * packets);
    if (now - this.#since < PERIOD_MS) return undefined;
    this.#since = now;
    this.#sum = { packets: 0, lost: 0 };
    return sum;
  }
}

export const shareOf = ({ packets, lost }: Loss): number => (packets > 0 ? lost / packets : 0);
