/**
 * A still picture is encoded again at these intervals: quickly at first, and then just over once a second. Players take
 * a longer silence for a broken stream. It is quickest while an encoder can tell that the picture is not sharp yet.
 */
const INTERVALS_MS = { sharpen: 120, quick: 250, slow: 900 };
/** Under `maxFps`, a repeat waits this many of its intervals, so that a new picture comes first, but about a second at most. */
const UNDER_MAX_FPS = { intervals: 1.25, mostMs: 1100 };

export type Repeat = keyof typeof INTERVALS_MS;

/** The timers after which a picture that has stopped is encoded again. */
export class RepeatTimers {
  readonly #onDue: (repeat: Repeat) => void;
  readonly #timers = new Map<Repeat, NodeJS.Timeout>();
  #leastMs = 0;

  constructor(onDue: (repeat: Repeat) => void) {
    this.#onDue = onDue;
  }

  /** Whether a repeat that an output asks for would keep to `maxFps`. */
  get allowsRequests(): boolean {
    return this.#leastMs <= INTERVALS_MS.quick;
  }

  /** Stops the timers. They have the new intervals when they are started again. */
  keepTo(maxFps: number | undefined): void {
    this.close();
    this.#leastMs = maxFps ? Math.min((UNDER_MAX_FPS.intervals * 1000) / maxFps, UNDER_MAX_FPS.mostMs) : 0;
  }

  /** Starts the timer, or starts it anew. It fires once. */
  restart(repeat: Repeat): void {
    const timer = this.#timers.get(repeat)?.refresh();
    const intervalMs = Math.max(INTERVALS_MS[repeat], this.#leastMs);
    this.#timers.set(repeat, timer ?? setTimeout(() => this.#onDue(repeat), intervalMs));
  }

  close(): void {
    for (const timer of this.#timers.values()) clearTimeout(timer);
    this.#timers.clear();
  }
}
