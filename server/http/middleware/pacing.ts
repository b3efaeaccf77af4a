import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';

/** Handlers are started for this long in one turn of the event loop. Then media gets its turn. */
const SLICE_MS = 2;
const MOST_IN_A_TURN = 16;

/** Starts waiting work a little at a time. Those who wait take turns, so a flood of one delays the others little. */
export class Pacer {
  /** The one who is next comes first. */
  readonly #waiting = new Map<string, (() => void)[]>();
  #isRunning = false;

  /** Resolves when it is that holder's turn. */
  turn(holderId: string): Promise<void> {
    return new Promise((resolve) => {
      const queue = this.#waiting.get(holderId) ?? [];
      queue.push(resolve);
      this.#waiting.set(holderId, queue);
      if (!this.#isRunning) this.#planSlice();
    });
  }

  /** What a promise's resolution sets off runs between two immediates, so each of them sees how long the last one took. */
  #planSlice(): void {
    let count = 0;
    for (const { length } of this.#waiting.values()) count = Math.min(count + length, MOST_IN_A_TURN);
    this.#isRunning = count > 0;
    let beganMs: number | undefined;
    for (let step = 1; step <= count; step++) {
      setImmediate(() => {
        beganMs ??= performance.now();
        if (performance.now() - beganMs < SLICE_MS) this.#startNext();
        if (step === count) this.#planSlice();
      });
    }
  }

  #startNext(): void {
    const [[holderId, queue] = []] = this.#waiting;
    if (holderId === undefined || !queue) return;
    queue.shift()?.();
    this.#waiting.delete(holderId);
    if (queue.length > 0) this.#waiting.set(holderId, queue);
  }
}

/** Spreads a holder's large answers out in time. Many at once would fill the link that its live streams use too. */
export class Spacing {
  readonly #bytesPerMs: number;
  /** When each holder's next answer may begin. */
  readonly #freeAtMs = new Map<string, number>();

  constructor(bytesPerSecond: number) {
    this.#bytesPerMs = bytesPerSecond / 1000;
  }

  /** Resolves when an answer of that size may begin. */
  async wait(holderId: string, bytes: number): Promise<void> {
    const nowMs = performance.now();
    for (const [id, atMs] of this.#freeAtMs) if (atMs <= nowMs) this.#freeAtMs.delete(id);
    const beginMs = this.#freeAtMs.get(holderId) ?? nowMs;
    this.#freeAtMs.set(holderId, beginMs + bytes / this.#bytesPerMs);
    if (beginMs > nowMs) await sleep(beginMs - nowMs);
  }
}

/** Keeps a burst of requests from holding up the thread that also sends media. */
export function paceRequests(app: FastifyInstance): void {
  const pacer = new Pacer();
  app.addHook('preHandler', ({ caller }) => pacer.turn(caller?.grant.token.id ?? ''));
}
