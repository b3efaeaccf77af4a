// Chooses how long a browser holds each picture before it shows it. The caller passes the time, in ms.
import type { DelayRange } from '../../rtp/header-writer.ts';

/** A picture that is late by less than this is hardly noticed, so a link like that gets no delay at all. */
const UNNOTICED_MS = 50;
/** This is added to a repair's round trip, for the browser to decode the frames that waited for it. */
const MARGIN_MS = 30;
const MOST_MS = 1000;
/** The newest repairs count, up to this many and for this long. */
const REPAIRS = { count: 40, memoryMs: 30_000 };
/** The delay changes by these shares of the time that passes. A jump would itself be a freeze, or a skip. */
const PACE = { up: 0.3, down: 0.03 };
/** The header extension counts in these steps. */
const STEP_MS = 10;
/** Browsers buffer up to this long when they are left to choose. */
const BROWSERS_MOST_MS = 10_000;

export class PlayoutDelay {
  /** How much the delays of packets differ. */
  jitterMs = 0;

  readonly #isLowLatency: boolean;
  /** The newest repair comes last. */
  #repairs: { at: number; roundTripMs: number }[] = [];
  #delayMs = 0;
  #at = Number.NaN;
  #hasBuffered = false;

  /** With `isLowLatency` the browser is held to our delay. Otherwise it may buffer more. */
  constructor(isLowLatency: boolean) {
    this.#isLowLatency = isLowLatency;
  }

  /**
   * Takes the time from sending a packet to hearing that it is missing. Its repair arrives that much later than the
   * packet would have. This is the round trip, with its jitter and with the time for which the link was out.
   */
  onRepair(roundTripMs: number, now: number): void {
    if (this.#repairs.push({ at: now, roundTripMs }) > REPAIRS.count) this.#repairs.shift();
  }

  /** Call this at a step down. The queue that caused it made repairs slow, and the picture pauses anyway. */
  startOver(): void {
    this.#repairs = [];
    this.#delayMs = 0;
  }

  /** Returns the range for a frame that is sent now. */
  next(now: number): DelayRange {
    const elapsedMs = Number.isNaN(this.#at) ? 0 : now - this.#at;
    this.#at = now;
    const change = this.#wantedMs(now) - this.#delayMs;
    this.#delayMs += Math.min(Math.max(change, -elapsedMs * PACE.down), elapsedMs * PACE.up);
    this.#hasBuffered ||= this.#delayMs > 0;
    // Firefox is reported to freeze for good if a stream that has had a delay goes back to none.
    const leastMs = this.#hasBuffered ? STEP_MS * Math.max(Math.round(this.#delayMs / STEP_MS), 1) : 0;
    return { leastMs, mostMs: this.#isLowLatency ? leastMs : BROWSERS_MOST_MS };
  }

  #wantedMs(now: number): number {
    const latenessMs = Math.max(this.#repairMs(now), this.jitterMs);
    if (latenessMs < UNNOTICED_MS) return 0;
    return Math.min(latenessMs + this.jitterMs / 2 + MARGIN_MS, MOST_MS);
  }

  /** Returns how long repairs take. The slowest is left out, so that a single mishap costs no latency. */
  #repairMs(now: number): number {
    while (now - (this.#repairs[0]?.at ?? now) > REPAIRS.memoryMs) this.#repairs.shift();
    if (this.#repairs.length < 2) return 0;
    return this.#repairs.map(({ roundTripMs }) => roundTripMs).sort((a, b) => b - a)[1] ?? 0;
  }
}
