import type { Clock, Timer } from '../../base/clock.ts';

/** A camera has stalled after this many of its usual intervals without a good frame. */
const STALL_INTERVALS = 5;
/** No shorter silence counts as a stall, because a busy machine or a USB hiccup can cost this long. */
const LEAST_STALL_MS = 2000;
/**
 * This is the limit until the camera's pace is known. It may be making exposures this long, whatever rate it declares.
 */
const FIRST_STALL_MS = 12_000;
const INTERVALS = { needed: 3, kept: 8 };
/** After this silence, the newest frame is too old for a snapshot, though the camera has not stalled yet. */
const OVERDUE = { intervals: 3, leastMs: 300 };
/**
 * A stall is confirmed after this time. If this thread was held up, the timer can fire before waiting frames have been
 * read.
 */
const SECOND_LOOK_MS = 100;

/** Notices when a camera that should keep a pace stops giving good frames. */
export class StallWatch {
  readonly #clock: Clock;
  readonly #onStall: (silentMs: number) => void;
  readonly #intervalsMs: number[] = [];
  /** The camera's usual interval between frames: the longest of its newest ones, or its declared one if that is longer. */
  #usualMs = 0;
  /** A camera that is silent for longer than this has stalled. */
  #limitMs = FIRST_STALL_MS;
  #lastFrameMs: number | undefined;
  #timer: Timer | undefined;
  #timerDueMs = 0;

  constructor(clock: Clock, onStall: (silentMs: number) => void) {
    this.#clock = clock;
    this.#onStall = onStall;
  }

  /** Whether the newest frame is older than the camera's pace explains. It must then not be served as new. */
  get isOverdue(): boolean {
    return this.#silentMs > Math.max(OVERDUE.intervals * this.#usualMs, OVERDUE.leastMs);
  }

  /** Notes a good frame. `declaredMs` is the interval that the camera states, or 0. */
  onFrame(declaredMs: number): void {
    const nowMs = this.#clock.nowMs();
    const intervalsMs = this.#intervalsMs;
    // A stall that ends by itself counts as an interval too. That is how a sudden change to long exposures is learnt.
    if (this.#lastFrameMs !== undefined) intervalsMs.push(nowMs - this.#lastFrameMs);
    if (intervalsMs.length > INTERVALS.kept) intervalsMs.shift();
    this.#lastFrameMs = nowMs;
    this.#usualMs = intervalsMs.reduce((longestMs, ms) => Math.max(longestMs, ms), declaredMs);
    const leastMs = intervalsMs.length < INTERVALS.needed ? FIRST_STALL_MS : LEAST_STALL_MS;
    this.#limitMs = Math.max(STALL_INTERVALS * this.#usualMs, leastMs);
    if (!this.#timer || this.#timerDueMs > nowMs + this.#limitMs) this.#lookIn(this.#limitMs);
  }

  /** Stops watching until the next frame. */
  close(): void {
    this.#timer?.close();
    this.#timer = undefined;
    this.#lastFrameMs = undefined;
  }

  get #silentMs(): number {
    return this.#lastFrameMs === undefined ? 0 : this.#clock.nowMs() - this.#lastFrameMs;
  }

  #lookIn(delayMs: number, isSecondLook = false): void {
    this.#timer?.close();
    this.#timerDueMs = this.#clock.nowMs() + delayMs;
    this.#timer = this.#clock.after(delayMs, () => {
      const leftMs = this.#limitMs - this.#silentMs;
      if (leftMs > 0) return this.#lookIn(leftMs);
      if (!isSecondLook) return this.#lookIn(SECOND_LOOK_MS, true);
      this.#timer = undefined;
      this.#onStall(this.#silentMs);
    });
  }
}
