/** Calls back at an exact average rate, which `setInterval` with its whole milliseconds cannot. */
export class Ticker {
  readonly #periodMs: number;
  readonly #onTick: () => void;
  #timer: NodeJS.Timeout | undefined;

  constructor(perSecond: number, onTick: () => void) {
    this.#periodMs = 1000 / perSecond;
    this.#onTick = onTick;
  }

  setRunning(running: boolean): void {
    clearTimeout(this.#timer);
    if (running) this.#tickAt(performance.now());
  }

  #tickAt(due: number): void {
    this.#timer = setTimeout(
      () => {
        // After a stall, the missed ticks are skipped and not caught up.
        this.#tickAt(Math.max(due + this.#periodMs, performance.now()));
        this.#onTick();
      },
      Math.max(due - performance.now(), 0),
    );
  }
}
