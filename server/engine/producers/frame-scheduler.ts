/** A picture that is this many periods late is stood in for. Less would repeat frames for ordinary jitter. */
const PATIENCE = 2.5;

/** Sends each new picture at once, but never more of them than the rate, and repeats the last one when none comes. */
export class FrameScheduler {
  readonly #periodMs: number;
  readonly #send: () => void;
  #timer: NodeJS.Timeout | undefined;
  #isRunning = false;
  #isFresh = false;
  #earliest = 0;

  constructor(perSecond: number, send: () => void) {
    this.#periodMs = 1000 / perSecond;
    this.#send = send;
  }

  setRunning(running: boolean): void {
    this.#isRunning = running;
    this.#sendAt(0);
  }

  onPicture(): void {
    this.#isFresh = true;
    this.#sendAt(this.#earliest);
  }

  #sendAt(time: number): void {
    clearTimeout(this.#timer);
    if (this.#isRunning) this.#timer = setTimeout(() => this.#tick(), Math.max(time - performance.now(), 0));
  }

  #tick(): void {
    const now = performance.now();
    // One period of credit lets a late picture and a punctual one both through.
    this.#earliest = Math.max(this.#earliest + this.#periodMs, now);
    this.#sendAt(now + this.#periodMs * (this.#isFresh ? PATIENCE : 1));
    this.#isFresh = false;
    this.#send();
  }
}
