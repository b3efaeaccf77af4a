import { Backoff } from '../base/backoff.ts';
import type { Clock } from '../base/clock.ts';
import { messageOf } from '../base/errors.ts';
import { keyOf, type RenditionId, type Report } from './messages.ts';

const RETRY = { firstMs: 1000, mostMs: 30_000 };

/** Keeps one rendition's failure from ending a worker's others. It rests for a while, and is then tried again. */
export class RenditionFaults {
  readonly #clock: Clock;
  readonly #report: (report: Report) => void;
  readonly #resting = new Map<string, { backoff: Backoff; untilMs: number }>();

  constructor(clock: Clock, report: (report: Report) => void) {
    this.#clock = clock;
    this.#report = report;
  }

  /** Gives what `make` does, or nothing if it throws or the rendition rests. `onFailure` frees what has failed. */
  attempt<Item>(id: RenditionId, make: () => Item[], onFailure: () => void): Item[] {
    const rest = this.#resting.get(keyOf(id));
    if (rest && this.#clock.nowMs() < rest.untilMs) return [];
    try {
      const items = make();
      if (items.length > 0) this.forget(id);
      return items;
    } catch (error) {
      onFailure();
      const backoff = rest?.backoff ?? new Backoff(RETRY);
      this.#resting.set(keyOf(id), { backoff, untilMs: this.#clock.nowMs() + backoff.nextMs() });
      this.#report({ type: 'rendition-error', output: id.output, rung: id.rung, cause: messageOf(error) });
      return [];
    }
  }

  forget({ output, rung }: RenditionId): void {
    const wasResting = this.#resting.delete(keyOf({ output, rung }));
    if (wasResting) this.#report({ type: 'rendition-error', output, rung, cause: null });
  }
}
