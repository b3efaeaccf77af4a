// Chooses the rendition that a peer's link can carry. The caller does the I/O and passes the time, in ms.
import { bitrateAt, lastIndex } from '../../codecs/ladder.ts';
import { detectOveruse, type Overuse, QUEUE_MS } from './overuse.ts';
import type { PathMonitor } from './path-monitor.ts';
import { Probe } from './probe.ts';
import { type ReportedPeriod, ReportMonitor } from './report-monitor.ts';

/** A rendition takes this much more than its bitrate, for headers and the odd repair. */
const OVERHEAD = 1.08;
/** A rendition may take this share of what a full link delivered. The rest lets the queue drain. */
const USABLE = 0.85;
/** What is sent this soon after a step or a probe is not judged, because the step itself disturbs it. */
const SETTLE_MS = { transportWide: 300, reports: 2000 };
const MAX_DRAIN_MS = 3000;
/**
 * The wait before a probe is short after a success, and doubles with each failure, up to some probes' length. A link
 * that needs long probes also suffers more from one that fails.
 */
const PROBE_GAP_MS = { first: 500, mostProbes: 5, most: 12_000 };
/** The wait after a step down. It doubles if that step undid a step up. */
const HOLD_MS = { first: 2000, withoutProbe: 5000, most: 16_000 };
/** Without a probe, a step up that fails costs the viewer a freeze. So the wait is this many times longer. */
const PATIENCE_WITHOUT_PROBE = 2;
const UNDONE_WITHIN_MS = 10_000;
/**
 * Mild overuse costs one step, and is then ignored for this long. If it was ours, that step has cured it. If it was a
 * download's, further steps would only hand it the whole link.
 */
const MILD_OVERUSE_GAP_MS = 90_000;

/**
 * Steps down as far as a full link demands. Steps up one index at a time, after a probe has shown that there is room.
 * The encoder is shared, so it cannot be turned up a little to find out.
 */
export class RenditionChooser {
  index: number;
  probe: Probe | undefined;
  /** After a step down, nothing is sent for this long, so that the new keyframe meets an empty queue. */
  drainMs = 0;
  /** The bitrate that index 0 is encoded with, and the one that it really has. A camera's own stream may have more. */
  fullBitrate = 0;
  actualFullBitrate = 0;

  readonly #reports = new ReportMonitor();
  #best: number;
  #judgeFrom = Number.NEGATIVE_INFINITY;
  #tryAt = 0;
  #gapMs = PROBE_GAP_MS.first;
  #holdMs = HOLD_MS.first;
  #steppedUpAt = Number.NEGATIVE_INFINITY;
  #mildOveruseAt = Number.NEGATIVE_INFINITY;

  constructor(best = 0) {
    this.#best = best;
    this.index = best;
  }

  /** Sets the best index that the peer wants and can decode. The chooser never goes above it. */
  limitTo(best: number): void {
    if (best === this.#best) return;
    this.#best = best;
    this.probe = undefined;
    if (this.index >= best) return;
    this.index = best;
    this.drainMs = 0;
  }

  /** Call this after each transport-wide report. */
  onArrivals(monitor: PathMonitor, now: number): void {
    if (this.probe) {
      const hasPassed = this.probe.judge(now);
      if (hasPassed !== undefined) this.#endProbe(this.probe, hasPassed, now);
      return;
    }
    const overuse = detectOveruse(monitor, this.#judgeFrom, now);
    const isHeeded = overuse && (overuse.isSevere || now - this.#mildOveruseAt > MILD_OVERUSE_GAP_MS);
    if (isHeeded) this.#stepDown(overuse, SETTLE_MS.transportWide, now);
    else if (this.#mayTry(now) && monitor.queueMs < QUEUE_MS.long) {
      const rates = { currentRate: this.#costOf(this.index), neededRate: this.#costOf(this.index - 1) };
      this.probe = new Probe(monitor, { ...rates, calmSince: this.#judgeFrom }, now);
    }
  }

  /** Call this for a peer that sends only receiver reports. They are too coarse for a probe, so a step up is just tried. */
  onReports(period: ReportedPeriod, now: number): void {
    this.probe = undefined;
    if (now < this.#judgeFrom) return;
    const isOnTrial = now - this.#steppedUpAt < HOLD_MS.withoutProbe;
    const overuse = this.#reports.add(period, isOnTrial);
    if (overuse) {
      this.#stepDown(overuse, SETTLE_MS.reports, now);
      this.#tryAt = now + Math.max(this.#holdMs * PATIENCE_WITHOUT_PROBE, HOLD_MS.withoutProbe);
    } else if (this.#reports.isCalm && this.#mayTry(now)) this.#stepUp(HOLD_MS.withoutProbe, now);
  }

  /** Whether the link was at rest at that time, and has been since: no probe and no step down disturbed it. */
  isCalmSince(time: number): boolean {
    return !this.probe && time >= this.#judgeFrom;
  }

  #mayTry(now: number): boolean {
    return this.index > this.#best && now >= this.#tryAt;
  }

  #costOf(index: number): number {
    return OVERHEAD * Math.max(bitrateAt(index, this.fullBitrate), index === 0 ? this.actualFullBitrate : 0);
  }

  #endProbe({ startedAt, endsAt }: Probe, hasPassed: boolean, now: number): void {
    this.probe = undefined;
    this.#judgeFrom = now + SETTLE_MS.transportWide;
    if (hasPassed) {
      this.#gapMs = PROBE_GAP_MS.first;
      this.#stepUp(this.#gapMs, now);
    } else {
      const mostMs = (endsAt - startedAt) * PROBE_GAP_MS.mostProbes;
      this.#gapMs = Math.min(Math.max(this.#gapMs * 2, HOLD_MS.first), mostMs, PROBE_GAP_MS.most);
      this.#tryAt = now + this.#gapMs;
    }
  }

  #stepUp(calmMs: number, now: number): void {
    this.index--;
    this.#steppedUpAt = now;
    this.#tryAt = now + calmMs;
  }

  #stepDown({ isSevere, sendRate, linkRate, queueMs }: Overuse, settleMs: number, now: number): void {
    const last = lastIndex(this.fullBitrate);
    this.#tryAt = Math.max(this.#tryAt, now + HOLD_MS.first);
    if (this.index >= last) return;
    // A calm picture takes less than its bitrate, and will do so in a smaller rendition too.
    const usedShare = Math.min(sendRate / this.#costOf(this.index), 1);
    do this.index++;
    while (isSevere && this.index < last && usedShare * this.#costOf(this.index) > linkRate * USABLE);
    if (!isSevere) this.#mildOveruseAt = now;

    const isUndoing = now - this.#steppedUpAt < UNDONE_WITHIN_MS;
    this.#holdMs = isUndoing ? Math.min(this.#holdMs * 2, HOLD_MS.most) : HOLD_MS.first;
    this.#steppedUpAt = Number.NEGATIVE_INFINITY;
    this.#gapMs = PROBE_GAP_MS.first;
    // After mild overuse the smaller rendition drains the queue by itself, and the viewer is spared the pause.
    this.drainMs = isSevere ? Math.min(queueMs, MAX_DRAIN_MS) : 0;
    this.#judgeFrom = now + this.drainMs + settleMs;
    this.#tryAt = now + this.#holdMs;
  }
}
