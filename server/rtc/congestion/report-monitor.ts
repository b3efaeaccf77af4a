// Finds overuse for a peer that sends only receiver reports. As with transport-wide feedback, one bad period is no sign.
import type { LossPeriod } from './loss-counter.ts';
import { losesMoreThan, type Overuse } from './overuse.ts';
import { lossOf } from './span.ts';

/** Loss above this share is overuse once it has lasted so long. An outage fits within that time. */
const LOSS = { share: 0.15, lastingMs: 2000 };
/** The round trip rises if it does so twice in a row by `stepMs`, and by `totalMs` in all. */
const RISE = { stepMs: 50, totalMs: 200 };
/** The least round trip of this many periods counts as that of an empty link. */
const REMEMBERED_PERIODS = 15;

export interface ReportedPeriod extends LossPeriod {
  roundTripMs: number | undefined;
  /** What was sent on the wire, in bit/s. */
  sendRate: number;
}

export class ReportMonitor {
  #lossyMs = 0;
  /** The round trips of the latest periods, oldest first. */
  #roundTrips: number[] = [];

  /** Returns undefined if the link carried what was sent. While a step up `isOnTrial`, one lossy period is enough. */
  add(period: ReportedPeriod, isOnTrial: boolean): Overuse | undefined {
    const { roundTripMs, sendRate } = period;
    this.#lossyMs = losesMoreThan(LOSS.share, period) ? this.#lossyMs + period.ms : 0;
    if (roundTripMs !== undefined) this.#roundTrips = [...this.#roundTrips, roundTripMs].slice(-REMEMBERED_PERIODS);
    const isLossy = isOnTrial ? this.#lossyMs > 0 : this.#lossyMs >= LOSS.lastingMs;
    if (!isLossy && !this.#isRising()) return undefined;
    const queueMs = roundTripMs === undefined ? 0 : roundTripMs - Math.min(...this.#roundTrips);
    this.#lossyMs = 0;
    this.#roundTrips = [];
    return { isSevere: true, sendRate, linkRate: sendRate * (1 - lossOf(period)), queueMs };
  }

  /** Whether the newest period was without heavy loss. */
  get isCalm(): boolean {
    return this.#lossyMs === 0;
  }

  #isRising(): boolean {
    const [first, second, third] = this.#roundTrips.slice(-3);
    if (first === undefined || second === undefined || third === undefined) return false;
    return Math.min(second - first, third - second) >= RISE.stepMs && third - first >= RISE.totalMs;
  }
}
