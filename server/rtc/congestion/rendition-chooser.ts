// Which rendition a viewer's link can carry. No I/O and no clock: times are the caller's, in ms.
import { bitrateAt, lastRung } from '../../codecs/ladder.ts';
import { type Loss, shareOf } from './loss-counter.ts';
import type { LinkMonitor, Measurement } from './path-monitor.ts';

/** Headers, and the odd repair. */
const OVERHEAD = 1.08;
/** Of what a full link carried, the rest is for sound and for draining its queue. */
const USABLE = 0.85;
/** Less loss is a radio's, and repaired. A smaller picture would lose as much. */
const CONGESTED = { loss: 0.15, lostPackets: 10, queueMs: 100, roundTripMs: 250 };
const WINDOW_MS = { full: 700, least: 400 };
/** How long after a step down or a probe its own effects still show. */
const SETTLE_MS = { transportWide: 300, reports: 2000 };
const MAX_DRAIN_MS = 1000;
const PROBE = { ms: 500, margin: 1.15, queueMs: 40, timeoutMs: 2500 };
/** The calm before a try at the next rung: after a success, then doubling with each failed probe. */
const PROBE_GAP_MS = { first: 500, most: 8000 };
/** The same after a step down. It doubles when that undid a step up. */
const HOLD_MS = { first: 2000, withoutProbe: 5000, most: 16_000 };
const UNDONE_WITHIN_MS = 10_000;

export interface Probe {
  readonly startedAt: number;
  readonly endsAt: number;
  /** What to fill the link up to, in bit/s. */
  readonly rate: number;
}

const isLossy = (loss: Loss) => loss.lost >= CONGESTED.lostPackets && shareOf(loss) > CONGESTED.loss;

/**
 * Steps down as far as a full link demands. Steps up one rung at a time, after padding has shown that there is room:
 * the encoder is shared, so it cannot be turned up a little to find out.
 */
export class RungChooser {
  rung: number;
  probe: Probe | undefined;
  /** After a step down: how long to send nothing, so that the new keyframe meets an empty queue. */
  drainMs = 0;
  /** What rung 0 is encoded with, and what it really takes: a camera's own stream may take more. */
  fullBitrate = 0;
  actualFullBitrate = 0;

  readonly #best: number;
  #judgeFrom = 0;
  #tryAt = 0;
  #gapMs = PROBE_GAP_MS.first;
  #holdMs = HOLD_MS.first;
  #steppedUpAt = Number.NEGATIVE_INFINITY;
  #roundTrip = { least: Number.POSITIVE_INFINITY, latest: 0 };

  /** It starts at `best`, and never goes above it. */
  constructor(best = 0) {
    this.rung = this.#best = best;
  }

  /** Call it after each transport-wide report. */
  onArrivals(monitor: Pick<LinkMonitor, 'measure'>, now: number): void {
    if (this.probe) {
      this.#judgeProbe(this.probe, monitor.measure(this.probe.startedAt, PROBE.timeoutMs), now);
      return;
    }
    const link = monitor.measure(this.#judgeFrom, WINDOW_MS.full);
    if (!link || link.spanMs < WINDOW_MS.least) return;
    if (isLossy(link) || link.standingQueueMs > CONGESTED.queueMs) {
      this.#tryAt = Math.max(this.#tryAt, now + HOLD_MS.first);
      // If all gets through, only late, the queue may be somebody else's. One step is worth a try if it sends less.
      const isStepOfUse = link.carried < 1.05 && link.sendRate > this.#costOf(this.rung + 1);
      if (link.carried < 0.9)
        this.#stepDown(link.sendRate * link.carried, link.latestQueueMs, SETTLE_MS.transportWide, now);
      else if (isStepOfUse) this.#stepDown(Number.POSITIVE_INFINITY, 0, SETTLE_MS.transportWide, now);
    } else if (this.rung > this.#best && now >= this.#tryAt && link.latestQueueMs < PROBE.queueMs) {
      this.probe = { startedAt: now, endsAt: now + PROBE.ms, rate: this.#costOf(this.rung - 1) * PROBE.margin };
    }
  }

  /** For a viewer that sends only receiver reports. They are too coarse for a probe, so the next rung is just tried. */
  onReports(loss: Loss, roundTripMs: number | undefined, now: number): void {
    const { least, latest } = this.#roundTrip;
    if (roundTripMs !== undefined) this.#roundTrip = { least: Math.min(least, roundTripMs), latest: roundTripMs };
    if (now < this.#judgeFrom) return;
    const isQueueing = roundTripMs !== undefined && roundTripMs - least > CONGESTED.roundTripMs && roundTripMs > latest;
    if (isLossy(loss) || isQueueing) {
      this.#stepDown(
        this.#costOf(this.rung) * (1 - shareOf(loss)),
        Math.max((roundTripMs ?? 0) - least, 0),
        SETTLE_MS.reports,
        now,
      );
      this.#tryAt = Math.max(this.#tryAt, now + HOLD_MS.withoutProbe);
    } else if (this.rung > this.#best && now >= this.#tryAt) {
      this.#stepUp(HOLD_MS.withoutProbe, now);
    }
  }

  #costOf(rung: number): number {
    return OVERHEAD * Math.max(bitrateAt(rung, this.fullBitrate), rung === 0 ? this.actualFullBitrate : 0);
  }

  #judgeProbe({ startedAt, endsAt }: Probe, link: Measurement | undefined, now: number): void {
    const hasFailed =
      (link && (isLossy(link) || link.latestQueueMs > PROBE.queueMs)) || now - startedAt > PROBE.timeoutMs;
    if (!hasFailed && !(link && link.sentUntil >= endsAt)) return;
    this.probe = undefined;
    this.#judgeFrom = now + SETTLE_MS.transportWide;
    this.#gapMs = hasFailed
      ? Math.min(Math.max(this.#gapMs, HOLD_MS.first) * 2, PROBE_GAP_MS.most)
      : PROBE_GAP_MS.first;
    if (hasFailed) this.#tryAt = now + this.#gapMs;
    else this.#stepUp(this.#gapMs, now);
  }

  #stepUp(calmMs: number, now: number): void {
    this.rung--;
    this.#steppedUpAt = now;
    this.#tryAt = now + calmMs;
  }

  #stepDown(linkRate: number, queueMs: number, settleMs: number, now: number): void {
    const last = lastRung(this.fullBitrate);
    if (this.rung >= last) return;
    do this.rung++;
    while (this.rung < last && this.#costOf(this.rung) > linkRate * USABLE);
    const isUndoing = now - this.#steppedUpAt < UNDONE_WITHIN_MS;
    this.#holdMs = isUndoing ? Math.min(this.#holdMs * 2, HOLD_MS.most) : HOLD_MS.first;
    this.#steppedUpAt = Number.NEGATIVE_INFINITY;
    this.#gapMs = PROBE_GAP_MS.first;
    this.drainMs = Math.min(queueMs, MAX_DRAIN_MS);
    this.#judgeFrom = now + this.drainMs + settleMs;
    this.#tryAt = now + this.#holdMs;
  }
}
