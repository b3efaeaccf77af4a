import { type FSWatcher, watch } from 'node:fs';
import { basename, dirname } from 'node:path';
import type { Logger } from 'pino';
import { type Clock, systemClock, type Timer } from '../base/clock.ts';
import { everySecond } from '../base/every-second.ts';

/** An expiry that is further off needs no timer of its own yet, because a sweep comes before it. */
const SOON_MS = 2000;

/**
 * Says when to sweep the tokens: as one expires, and as a file is replaced. It also does so once a second, since the wall
 * clock can be set, and not every file system reports changes. Polling faster would be most of an idle gateway's work.
 */
export class SweepSchedule {
  readonly #sweep: () => void;
  readonly #clock: Clock;
  readonly #ticker: Timer;
  readonly #watcher: FSWatcher | undefined;
  #expiry: { atMs: number; timer: Timer } | undefined;
  #isClosed = false;

  constructor(file: string, sweep: () => void, log: Pick<Logger, 'debug'>, clock = systemClock) {
    this.#sweep = sweep;
    this.#clock = clock;
    this.#ticker = everySecond(clock, sweep);
    const onError = (err: unknown) => log.debug({ err }, `${file} cannot be watched, and is read once a second`);
    try {
      // The folder is watched, because a watch on the file would stay with the one that was replaced.
      this.#watcher = watch(dirname(file), (_, name) => name === basename(file) && sweep()).on('error', onError);
    } catch (error) {
      onError(error);
    }
  }

  /** Notes that a token expires at that time on the wall clock. Each sweep must note the next expiry again. */
  expect(atMs: number): void {
    const waitMs = atMs - Date.now();
    const isNext = waitMs <= SOON_MS && atMs < (this.#expiry?.atMs ?? Number.POSITIVE_INFINITY);
    if (this.#isClosed || !isNext) return;
    this.#expiry?.timer.close();
    const timer = this.#clock.after(Math.max(waitMs, 0), () => {
      this.#expiry = undefined;
      this.#sweep();
    });
    this.#expiry = { atMs, timer };
  }

  close(): void {
    this.#isClosed = true;
    this.#ticker.close();
    this.#watcher?.close();
    this.#expiry?.timer.close();
  }
}
