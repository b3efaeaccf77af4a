/**
 * The last picture is repeated once the next is this many periods late. A lower value would repeat pictures on ordinary
 * jitter.
 */
const PATIENCE = 2.5;
/**
 * While no picture is left out, the next may follow after this share of a period. Otherwise one picture that had to wait
 * would make all that follow wait as long, and so put them behind their sound.
 */
const CATCHING_UP = 0.9;

/**
 * Decides when a published camera sends. A new picture goes at once, but never faster than the camera's rate. While
 * none comes, the last one is repeated.
 */
export class FrameScheduler {
  readonly #periodMs: number;
  readonly #send: () => void;
  #timer: NodeJS.Timeout | undefined;
  #isRunning = false;
  /** How many pictures have come since the last was sent. */
  #fresh = 0;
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
    this.#fresh++;
    this.#sendAt(this.#earliest);
  }

  #sendAt(time: number): void {
    clearTimeout(this.#timer);
    if (this.#isRunning) this.#timer = setTimeout(() => this.#tick(), Math.max(time - performance.now(), 0));
  }

  #tick(): void {
    const now = performance.now();
    // The earliest time may lag by one period, so that a late picture and the punctual one after it both get through.
    const stepMs = this.#fresh === 1 ? this.#periodMs * CATCHING_UP : this.#periodMs;
    this.#earliest = Math.max(this.#earliest + stepMs, now);
    this.#sendAt(now + this.#periodMs * (this.#fresh > 0 ? PATIENCE : 1));
    this.#fresh = 0;
    this.#send();
  }
}
