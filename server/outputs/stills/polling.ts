import type { Clock, Timer } from '../../base/clock.ts';
import type { Consumer } from '../../hub/consumer.ts';

/** Requests that are this far apart are polls. Between closer ones, the capture lingers anyway. */
const POLL_GAP_MS = { least: 2000, most: 15_000 };
/** A polled source stays on for this many of its gaps. */
const PATIENCE = 1.5;

interface Polled {
  askedAtMs: number;
  /** This forgets the source once a further request would be no poll. */
  expiry: Timer;
  hold?: { consumer: Consumer; timer: Timer } | undefined;
}

/** Keeps a source on between the snapshots of a client that polls, so that it does not start anew for each. */
export class Polling {
  readonly #clock: Clock;
  readonly #openConsumer: (sourceId: string) => Consumer;
  readonly #bySource = new Map<string, Polled>();

  constructor(clock: Clock, openConsumer: (sourceId: string) => Consumer) {
    this.#clock = clock;
    this.#openConsumer = openConsumer;
  }

  /** Notes a request. Throws a Refusal if the source cannot be captured. */
  note(sourceId: string): void {
    const askedAtMs = this.#clock.nowMs();
    const before = this.#bySource.get(sourceId);
    const gapMs = askedAtMs - (before?.askedAtMs ?? askedAtMs);
    const isPoll = gapMs >= POLL_GAP_MS.least && gapMs <= POLL_GAP_MS.most;
    const hold = isPoll ? this.#hold(sourceId, PATIENCE * gapMs) : before?.hold;
    before?.expiry.close();
    if (isPoll) release(before?.hold);
    const expiry = this.#clock.after(PATIENCE * POLL_GAP_MS.most, () => this.#forget(sourceId));
    this.#bySource.set(sourceId, { askedAtMs, expiry, hold });
  }

  close(): void {
    for (const sourceId of this.#bySource.keys()) this.#forget(sourceId);
  }

  #hold(sourceId: string, ms: number): Polled['hold'] {
    const consumer = this.#openConsumer(sourceId);
    return { consumer, timer: this.#clock.after(ms, () => consumer.close()) };
  }

  #forget(sourceId: string): void {
    const polled = this.#bySource.get(sourceId);
    polled?.expiry.close();
    release(polled?.hold);
    this.#bySource.delete(sourceId);
  }
}

function release(hold: Polled['hold']): void {
  hold?.timer.close();
  hold?.consumer.close();
}
