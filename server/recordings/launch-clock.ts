import { uptime } from 'node:os';
import { nowUs } from '../base/clock.ts';

/** A clock has stepped once it is this far from where the monotonic clock would have it. */
const STEP_MS = 1000;

export interface Clocks {
  /** The clock that frames are timed by. */
  monotonicMs(): number;
  /** The same, but it also runs while the machine sleeps. */
  sinceBootMs(): number;
  wallMs(): number;
}

const SYSTEM_CLOCKS: Clocks = {
  monotonicMs: () => nowUs() / 1000,
  sinceBootMs: () => uptime() * 1000,
  wallMs: () => Date.now(),
};

/**
 * Dates frames, for one launch of the gateway. It compares the clocks themselves, and not the times at which frames
 * arrive, so a burst of late frames does not look like a step.
 */
export class LaunchClock {
  readonly #clocks: Clocks;
  readonly #startedAtMs: number;
  readonly #startedSinceBootMs: number;
  /** What is added to the monotonic clock for the wall clock, and for the time since the launch began. */
  #offsets: { wallMs: number; sinceLaunchMs: number };
  #steps = 0;

  constructor(clocks = SYSTEM_CLOCKS) {
    this.#clocks = clocks;
    this.#startedAtMs = clocks.wallMs();
    this.#startedSinceBootMs = clocks.sinceBootMs();
    this.#offsets = this.#measure();
  }

  /** Looks whether the wall clock has stepped, or the machine has slept. Returns how often that has happened. */
  countSteps(): number {
    const offsets = this.#measure();
    if (Math.abs(offsets.wallMs - this.#offsets.wallMs) > STEP_MS) {
      this.#offsets = offsets;
      this.#steps++;
    }
    return this.#steps;
  }

  /** Dates a time of the monotonic clock. */
  date(timeUs: number): { startMs: number; sinceLaunchMs: number } {
    this.countSteps();
    const { wallMs, sinceLaunchMs } = this.#offsets;
    const at = (offsetMs: number) => Math.max(Math.round(timeUs / 1000) + Math.round(offsetMs), 0);
    return { startMs: at(wallMs), sinceLaunchMs: at(sinceLaunchMs) };
  }

  /** `wallMs` ignores any step forward in this launch, because the new time may be the wrong one. */
  cautiousNow(): { wallMs: number; sinceLaunchMs: number } {
    const sinceLaunchMs = this.#clocks.sinceBootMs() - this.#startedSinceBootMs;
    return { wallMs: Math.min(this.#clocks.wallMs(), this.#startedAtMs + sinceLaunchMs), sinceLaunchMs };
  }

  #measure(): { wallMs: number; sinceLaunchMs: number } {
    const { monotonicMs, sinceBootMs, wallMs } = this.#clocks;
    const sinceLaunchMs = sinceBootMs() - this.#startedSinceBootMs - monotonicMs();
    return { wallMs: wallMs() - monotonicMs(), sinceLaunchMs };
  }
}
