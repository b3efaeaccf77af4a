import { arrivals } from './rtcp-writer.ts';

/** One report covers at most this many packets, so that it fits a datagram. */
const MAX_ARRIVALS = 400;
/** This many reported packets are kept, in case one among them was only overtaken. */
const KEPT_ARRIVALS = 100;

/** Records when each packet came. From these times a sender learns how fast it may send. */
export class ArrivalLog {
  /** The transport-wide number of the first of `#times`. */
  #first: number | undefined;
  #times: number[] = [];
  /** The index in `#times` at which the next report begins. */
  #unreported = 0;
  #reports = 0;

  /** Whether the log fills a report, and should be taken now. */
  get isFull(): boolean {
    return this.#times.length >= MAX_ARRIVALS * 0.75;
  }

  add(wrapped: number, now: number): void {
    const index = ((wrapped - (this.#first ?? wrapped)) << 16) >> 16;
    const isTooLate = index < 0 && index > -MAX_ARRIVALS;
    if (isTooLate) return;
    if (this.#first === undefined || Math.abs(index) >= MAX_ARRIVALS) {
      this.#first = wrapped;
      this.#times = [now];
      this.#unreported = 0;
    } else if (this.#times[index] === undefined) {
      this.#times[index] = now;
      // A packet that was reported as lost is reported again. The sender would otherwise take reordering for loss.
      this.#unreported = Math.min(this.#unreported, index);
    }
  }

  take(ssrc: number): Buffer | undefined {
    const times = Array.from(this.#times.slice(this.#unreported), (time) => time ?? Number.NaN);
    if (this.#first === undefined || times.length === 0) return undefined;
    const report = arrivals(ssrc, (this.#first + this.#unreported) & 0xffff, times, this.#reports++);
    const forgotten = this.#times.splice(0, Math.max(this.#times.length - KEPT_ARRIVALS, 0));
    this.#first = (this.#first + forgotten.length) & 0xffff;
    this.#unreported = this.#times.length;
    return report;
  }
}
