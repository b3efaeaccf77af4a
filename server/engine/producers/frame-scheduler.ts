/**
 * The last picture is repeated once the next is this many periods late. A lower value would repeat pictures on ordinary
 * jitter.
 */
const PATIENCE = 2.5;

/**
 * Decides when a published camera sends. A new picture goes at once, but never faster than the camera's rate. While
 * none comes, the last one is repeated.
 */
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
    // The earliest time may lag by one period, so that a late picture and the punctual one after it both get through.
    this.#earliest = Math.max(this.#earliest + this.#periodMs, now);
    this.#sendAt(now + this.#periodMs * (this.#isFresh ? PATIENCE : 1));
    this.#isFresh = false;
    this.#send();
  }
}
