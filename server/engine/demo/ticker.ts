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
        this.#tickAt(Math.max(due + this.#periodMs, performance.now())); // after a stall, skips instead of catching up
        this.#onTick();
      },
      Math.max(due - performance.now(), 0),
    );
  }
}
