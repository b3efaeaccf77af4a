// Tells a full link from one that is merely bad. On a full link the delay keeps rising, or packets keep being lost.
// A longer route, a stall, a keyframe and an outage each happen once, so every test here asks for several spans in a row.
import { type PathMonitor, SLICE_MS } from './path-monitor.ts';
import { joinSpans, lossOf, type Span } from './span.ts';

/** The delay rises if it does so from each of four spans to the next. Longer spans show a slower rise. */
const RISES = [
  { spanMs: SLICE_MS, totalMs: 300, isSevere: true },
  { spanMs: 200, totalMs: 80, isSevere: true },
  { spanMs: 600, totalMs: 80, isSevere: false },
  { spanMs: 1800, totalMs: 100, isSevere: false },
];
/** Each of the three steps must be this share of the whole rise, so that one jump with some jitter is no trend. */
const LEAST_STEP = 1 / 6;

/**
 * Loss lasts if it is above `each` in every span, and clearly above `total` in all together. Without a queue, lighter
 * loss is usually Wi-Fi noise, which a lower bitrate would not cure.
 */
const LOSSES = [
  { spanMs: 200, spans: 3, each: 0.1, total: 0.15, needsQueue: true, isSevere: true },
  { spanMs: 200, spans: 5, each: 0.1, total: 0.15, needsQueue: false, isSevere: true },
  { spanMs: 600, spans: 4, each: 0.1, total: 0.15, needsQueue: false, isSevere: true },
  { spanMs: 600, spans: 4, each: 0.02, total: 0.03, needsQueue: true, isSevere: false },
];
/** A delay this far above an empty link's is a queue. Even a slow rise is severe once the queue is long. */
export const QUEUE_MS = { least: 80, long: 400 };
/** The link's rate is measured over at least this much of the newest sending. */
const RATE_SPAN_MS = 400;

export interface Overuse {
  /** Mild overuse may as well be another flow's doing, such as a download that slowly fills the router's queue. */
  isSevere: boolean;
  /** What was sent and what the link delivered, in bit/s. */
  sendRate: number;
  linkRate: number;
  queueMs: number;
}

function keepsRising(spans: Span[], totalMs: number): boolean {
  const steps = spans.slice(1).map(({ leastDelay }, at) => leastDelay - (spans[at]?.leastDelay ?? 0));
  const rise = steps.reduce((sum, step) => sum + step, 0);
  return steps.length === 3 && rise >= totalMs && steps.every((step) => step >= rise * LEAST_STEP);
}

/** Whether the loss is above `share` by more than chance explains in so few packets. */
export function losesMoreThan(share: number, { received, lost }: Pick<Span, 'received' | 'lost'>): boolean {
  const expected = share * (received + lost);
  return lost > expected + 2 * Math.sqrt(expected);
}

/** Measures the rates over the newest of the spans, and the `slope` by which the delay grows in each ms. */
function ratesOf(spans: Span[]): Pick<Overuse, 'sendRate' | 'linkRate'> & { slope: number } {
  const endAt = spans.at(-1)?.endAt ?? 0;
  const before = Math.max(
    spans.findLastIndex((span) => endAt - span.endAt >= RATE_SPAN_MS),
    0,
  );
  const recent = joinSpans(spans.slice(before + 1));
  const sendMs = recent.endAt - recent.startAt;
  const arrivalMs = Math.max(recent.lastArrival - (spans[before]?.lastArrival ?? 0), sendMs);
  const sendRate = (recent.sentBytes * 8000) / sendMs;
  return { sendRate, linkRate: (sendRate * (1 - lossOf(recent)) * sendMs) / arrivalMs, slope: arrivalMs / sendMs - 1 };
}

/** Judges what was sent since that time. Returns undefined if the link carried it. */
export function detectOveruse(monitor: PathMonitor, since: number, now: number): Overuse | undefined {
  const { queueMs } = monitor;
  const hasLostLately = monitor.hasLoss && monitor.newest(1, 200, since).some(({ lost }) => lost > 0);
  // A healthy link ends here, so that a crowd of viewers costs little.
  if (queueMs < QUEUE_MS.least && !hasLostLately) return undefined;
  const [latest] = monitor.newest(1, SLICE_MS, since);
  if (!latest) return undefined;

  const { jitterMs } = monitor;
  const signs: { spans: Span[]; isSevere: boolean }[] = [];
  for (const { spanMs, totalMs, isSevere } of RISES) {
    const spans = monitor.newest(4, spanMs, since);
    if (keepsRising(spans, totalMs + jitterMs)) signs.push({ spans, isSevere: isSevere || queueMs > QUEUE_MS.long });
  }
  for (const { spanMs, spans: count, each, total, needsQueue, isSevere } of LOSSES) {
    const spans = monitor.newest(count, spanMs, since);
    const lasts = spans.length === count && spans.every((span) => lossOf(span) > each);
    const hasQueue = queueMs > QUEUE_MS.least + jitterMs;
    if (lasts && losesMoreThan(total, joinSpans(spans)) && (hasQueue || !needsQueue)) signs.push({ spans, isSevere });
  }
  const sign = signs.find(({ isSevere }) => isSevere) ?? signs[0];
  if (!sign) return undefined;
  const { sendRate, linkRate, slope } = ratesOf(sign.spans);
  // A deep queue holds the feedback up too, and has gone on growing since what that tells of.
  const growthMs = queueMs > QUEUE_MS.long ? (now - latest.endAt) * slope : 0;
  return { isSevere: sign.isSevere, sendRate, linkRate, queueMs: queueMs + growthMs };
}
