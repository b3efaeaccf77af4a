import type { Clock } from '../base/clock.ts';
import { codeOf, Refusal } from '../base/errors.ts';

/** Node has four threads for files and images. A disk that hangs must leave some for the state folder and snapshots. */
const MAX_RUNNING = 2;
const MAX_WAITING = 1024;
/** A request waits this long for the disk. */
const PATIENCE_MS = 10_000;

export const TOO_SLOW = 'the disk for recordings is too slow, or does not answer';
export const FULL = 'the disk for recordings is full';
const NOT_ALLOWED = "the gateway's user may not use the recordings folder";

const CAUSES: Record<string, string> = {
  ENOSPC: FULL,
  EDQUOT: FULL,
  EROFS: 'the disk for recordings is read-only',
  EACCES: NOT_ALLOWED,
  EPERM: NOT_ALLOWED,
  ENOENT: 'a recording or its folder was taken away',
  ENOTDIR: 'the path for recordings is not a folder',
  EEXIST: 'a file is in the way in the recordings folder',
};

/** Words a failure for anybody who sees the source. It names no path. */
export function explainDiskError(error: unknown): string {
  if (error instanceof Refusal) return error.message;
  const code = codeOf(error);
  if (code === undefined) return "an internal error occurred; the gateway's log has the cause";
  return CAUSES[code] ?? `the disk for recordings has failed (${code})`;
}

/** Returns a `catch` handler that gives undefined for a file that is not there, and throws any other error. */
export function unlessMissing(error: unknown): undefined {
  if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
  throw error;
}

/** Every use of the recordings folder goes through here, so that a slow disk holds up nothing else. */
export class Disk {
  readonly #clock: Clock;
  readonly #running = new Set<{ sinceMs: number }>();
  readonly #waiting: (() => void)[] = [];

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** How long the oldest task has been running. */
  get busyMs(): number {
    const [oldest] = this.#running;
    return oldest ? this.#clock.nowMs() - oldest.sinceMs : 0;
  }

  /** Runs a task in its turn. The task does one thing at a time with the disk, and does not call `run` itself. */
  async run<Result>(task: () => Promise<Result>): Promise<Result> {
    if (this.#waiting.length >= MAX_WAITING) throw new Refusal('unavailable', TOO_SLOW);
    const turn = { sinceMs: 0 };
    await new Promise<void>((resolve) => {
      const begin = () => {
        turn.sinceMs = this.#clock.nowMs();
        this.#running.add(turn);
        resolve();
      };
      if (this.#running.size < MAX_RUNNING) begin();
      else this.#waiting.push(begin);
    });
    try {
      return await task();
    } finally {
      this.#running.delete(turn);
      this.#waiting.shift()?.();
    }
  }

  /** Does a request's work. A disk that fails or hangs becomes a Refusal. */
  async forRequest<Result>(work: () => Promise<Result>): Promise<Result> {
    const assertMoving = () => {
      if (this.busyMs >= PATIENCE_MS) throw new Refusal('unavailable', TOO_SLOW);
    };
    if (this.#running.size === MAX_RUNNING) assertMoving();
    const outcome = work().then((result) => ({ result }));
    try {
      for (;;) {
        const done = await this.#within(PATIENCE_MS, outcome);
        if (done) return done.result;
        // Long work may go on for as long as the disk answers.
        assertMoving();
      }
    } catch (cause) {
      throw codeOf(cause) ? new Refusal('unavailable', explainDiskError(cause), { cause }) : cause;
    }
  }

  #within<Result>(delayMs: number, outcome: Promise<Result>): Promise<Result | undefined> {
    return new Promise((resolve, reject) => {
      const timer = this.#clock.after(delayMs, () => resolve(undefined));
      outcome.then(resolve, reject).finally(() => timer.close());
    });
  }
}
