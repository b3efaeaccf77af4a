// Which rendition a viewer's path can carry. No I/O and no clock: times are the caller's, in ms.
import { bitrateAt, lastIndex } from '../../codecs/ladder.ts';
import { type Loss, shareOf } from './loss-counter.ts';
import type { Measurement, PathMonitor } from './path-monitor.ts';

/** Headers, and the odd repair. */
const OVERHEAD = 1.08;
/** Of what a full path carried, the rest is for sound and for draining its queue. */
const USABLE = 0.85;
/** A link counts as congested past these. Lighter loss is usually Wi-Fi noise, which a lower bitrate would not cure. */
const CONGESTED = { loss: 0.15, lostPackets: 10, queueMs: 100, roundTripMs: 250 };
const WINDOW_MS = { full: 700, least: 400 };
/** How long after a step down or a probe its own effects still show. */
const SETTLE_MS = { transportWide: 300, reports: 2000 };
const MAX_DRAIN_MS = 1000;
const PROBE = { ms: 500, margin: 1.15, queueMs: 40, timeoutMs: 2500 };
/** The calm before a try at the next index: after a success, then doubling with each failed probe. */
const PROBE_GAP_MS = { first: 500, most: 8000 };
/** The same after a step down. It doubles when that undid a step up. */
const HOLD_MS = { first: 2000, withoutProbe: 5000, most: 16_000 };
const UNDONE_WITHIN_MS = 10_000;

export interface Probe {
  readonly startedAt: number;
  readonly endsAt: number;
  /** What to fill the path up to, in bit/s. */
  readonly rate: number;
}

const isLossy = (loss: Loss) => loss.lost >= CONGESTED.lostPackets && shareOf(loss) > CONGESTED.loss;

/**
 * Steps down as far as a full path demands. Steps up one index at a time, after padding has shown that there is room:
 * the encoder is shared, so it cannot be turned up a little to find out.
 */
export class RenditionChooser {
  index: number;
  probe: Probe | undefined;
  /** After a step down: how long to send nothing, so that the new keyframe meets an empty queue. */
  drainMs = 0;
  /** What index 0 is encoded with, and what it really takes: a camera's own stream may take more. */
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
    this.index = this.#best = best;
  }

  /** Call it after each transport-wide report. */
  onArrivals(monitor: Pick<PathMonitor, 'measure'>, now: number): void {
    if (this.probe) {
      this.#judgeProbe(this.probe, monitor.measure(this.probe.startedAt, PROBE.timeoutMs), now);
      return;
    }
    const path = monitor.measure(this.#judgeFrom, WINDOW_MS.full);
    if (!path || path.spanMs < WINDOW_MS.least) return;
    if (isLossy(path) || path.standingQueueMs > CONGESTED.queueMs) {
      this.#tryAt = Math.max(this.#tryAt, now + HOLD_MS.first);
      // If all gets through, only late, the queue may be somebody else's. One step is worth a try if it sends less.
      const isStepOfUse = path.carried < 1.05 && path.sendRate > this.#costOf(this.index + 1);
      if (path.carried < 0.9)
        this.#stepDown(path.sendRate * path.carried, path.latestQueueMs, SETTLE_MS.transportWide, now);
      else if (isStepOfUse) this.#stepDown(Number.POSITIVE_INFINITY, 0, SETTLE_MS.transportWide, now);
    } else if (this.index > this.#best && now >= this.#tryAt && path.latestQueueMs < PROBE.queueMs) {
      this.probe = { startedAt: now, endsAt: now + PROBE.ms, rate: this.#costOf(this.index - 1) * PROBE.margin };
    }
  }

  /** For a viewer that sends only receiver reports. They are too coarse for a probe, so the next index is just tried. */
  onReports(loss: Loss, roundTripMs: number | undefined, now: number): void {
    const { least, latest } = this.#roundTrip;
    if (roundTripMs !== undefined) this.#roundTrip = { least: Math.min(least, roundTripMs), latest: roundTripMs };
    if (now < this.#judgeFrom) return;
    const isQueueing = roundTripMs !== undefined && roundTripMs - least > CONGESTED.roundTripMs && roundTripMs > latest;
    if (isLossy(loss) || isQueueing) {
      this.#stepDown(
        this.#costOf(this.index) * (1 - shareOf(loss)),
        Math.max((roundTripMs ?? 0) - least, 0),
        SETTLE_MS.reports,
        now,
      );
      this.#tryAt = Math.max(this.#tryAt, now + HOLD_MS.withoutProbe);
    } else if (this.index > this.#best && now >= this.#tryAt) {
      this.#stepUp(HOLD_MS.withoutProbe, now);
    }
  }

  #costOf(index: number): number {
    return OVERHEAD * Math.max(bitrateAt(index, this.fullBitrate), index === 0 ? this.actualFullBitrate : 0);
  }

  #judgeProbe({ startedAt, endsAt }: Probe, path: Measurement | undefined, now: number): void {
    const hasFailed =
      (path && (isLossy(path) || path.latestQueueMs > PROBE.queueMs)) || now - startedAt > PROBE.timeoutMs;
    if (!hasFailed && !(path && path.sentUntil >= endsAt)) return;
    this.probe = undefined;
    this.#judgeFrom = now + SETTLE_MS.transportWide;
    this.#gapMs = hasFailed
      ? Math.min(Math.max(this.#gapMs, HOLD_MS.first) * 2, PROBE_GAP_MS.most)
      : PROBE_GAP_MS.first;
    if (hasFailed) this.#tryAt = now + this.#gapMs;
    else this.#stepUp(this.#gapMs, now);
  }

  #stepUp(calmMs: number, now: number): void {
    this.index--;
    this.#steppedUpAt = now;
    this.#tryAt = now + calmMs;
  }

  #stepDown(linkRate: number, queueMs: number, settleMs: number, now: number): void {
    const last = lastIndex(this.fullBitrate);
    if (this.index >= last) return;
    do this.index++;
    while (this.index < last && this.#costOf(this.index) > linkRate * USABLE);
    const isUndoing = now - this.#steppedUpAt < UNDONE_WITHIN_MS;
    this.#holdMs = isUndoing ? Math.min(this.#holdMs * 2, HOLD_MS.most) : HOLD_MS.first;
    this.#steppedUpAt = Number.NEGATIVE_INFINITY;
    this.#gapMs = PROBE_GAP_MS.first;
    this.drainMs = Math.min(queueMs, MAX_DRAIN_MS);
    this.#judgeFrom = now + this.drainMs + settleMs;
    this.#tryAt = now + this.#holdMs;
  }
}
