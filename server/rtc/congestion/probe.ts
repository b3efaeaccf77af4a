// Tries whether a link has room for more, by filling it with padding for a moment. Times are in ms.
import { losesMoreThan } from './overuse.ts';
import type { PathMonitor } from './path-monitor.ts';
import { lossOf, meanDelayOf } from './span.ts';

/** A probe sends this much more than is needed, and passes if the link delivers this share of that. */
const RATE = { margin: 1.15, delivered: 0.93 };
/**
 * The rate is first raised slowly, so that feedback can stop the probe before a narrow link's queue is full. The later
 * that feedback comes, the longer this takes.
 */
const RAMP_MS = { least: 300, most: 2500, perMsOfLag: 3 };
/** The full rate is then held. Jitter and other flows hide a small rise of the delay, so either makes this longer. */
const HOLD_MS = { least: 500, most: 1500, perMsOfNoise: 10 };
/** A probe is broken off once it has added this much delay or loss, so that a failure costs the viewer little. */
const HARM = { delayMs: 40, loss: 0.08, spanMs: 100 };
/** The link's usual loss is measured over this time before the probe. */
const BEFORE_MS = 4000;
const FEEDBACK_TIMEOUT_MS = 2000;

export interface ProbeOptions {
  /** The rates are in bit/s. */
  currentRate: number;
  neededRate: number;
  /** What was lost before this time was lost to overuse, and is not the link's usual loss. */
  calmSince: number;
}

export class Probe {
  readonly startedAt: number;
  readonly endsAt: number;

  readonly #monitor: PathMonitor;
  readonly #rates: { from: number; to: number };
  readonly #rampMs: number;
  readonly #bytesBefore: number;
  readonly #usualLoss: number;
  readonly #harmfulDelay: number;

  constructor(monitor: PathMonitor, { currentRate, neededRate, calmSince }: ProbeOptions, now: number) {
    const [latest] = monitor.newest(1, 200);
    const delay = latest?.leastDelay ?? Number.POSITIVE_INFINITY;
    const noiseMs = monitor.jitterMs + monitor.queueMs / 2;
    const lagMs = now - monitor.reportedUntil;
    this.#monitor = monitor;
    this.#rates = { from: currentRate, to: neededRate * RATE.margin };
    this.startedAt = now;
    this.#rampMs = Math.min(RAMP_MS.least + RAMP_MS.perMsOfLag * lagMs, RAMP_MS.most);
    this.endsAt = now + this.#rampMs + Math.min(HOLD_MS.least + HOLD_MS.perMsOfNoise * noiseMs, HOLD_MS.most);
    this.#bytesBefore = monitor.bytesSent;
    this.#usualLoss = lossOf(monitor.between(Math.max(now - BEFORE_MS, calmSince), now));
    this.#harmfulDelay = delay + noiseMs + HARM.delayMs;
  }

  /** Returns how many bytes of padding are due. Media counts towards the probe's rate. */
  owedBytes(now: number): number {
    const { from, to } = this.#rates;
    const rampedMs = Math.min(now - this.startedAt, this.#rampMs);
    const heldMs = now - this.startedAt - rampedMs;
    const meanRampRate = from + ((to - from) * rampedMs) / this.#rampMs / 2;
    return (meanRampRate * rampedMs + to * heldMs) / 8000 - (this.#monitor.bytesSent - this.#bytesBefore);
  }

  /** Returns whether the link carried the probe, or undefined while that is open. */
  judge(now: number): boolean | undefined {
    if (this.#hasHarmed() || now > this.endsAt + FEEDBACK_TIMEOUT_MS) return false;
    const monitor = this.#monitor;
    if (monitor.reportedUntil < this.endsAt) return undefined;

    // The halves of the hold are compared with each other. Under jitter, dense packets take longer than sparse ones,
    // because they do not overtake each other. So a comparison with the time before would show a queue that is none.
    const heldFrom = this.startedAt + this.#rampMs;
    const halfMs = (this.endsAt - heldFrom) / 2;
    const early = monitor.between(heldFrom, heldFrom + halfMs);
    const late = monitor.between(heldFrom + halfMs, this.endsAt);
    const slope = Math.max((meanDelayOf(late) - meanDelayOf(early)) / halfMs, 0);
    const loss = lossOf(monitor.between(heldFrom, this.endsAt));
    return (1 - loss) / (1 - this.#usualLoss) / (1 + slope) >= RATE.delivered;
  }

  #hasHarmed(): boolean {
    const [latest] = this.#monitor.newest(1, HARM.spanMs, this.startedAt);
    if (latest && losesMoreThan(this.#usualLoss + HARM.loss, latest)) return true;
    return this.#monitor.latestDelay > this.#harmfulDelay;
  }
}
