import { Backoff } from '../base/backoff.ts';
import type { Clock } from '../base/clock.ts';
import { messageOf } from '../base/errors.ts';
import type { RenditionSpec } from '../codecs/rendition-spec.ts';
import { renditionKey } from '../codecs/rendition-spec.ts';
import type { Report } from './messages.ts';

const RETRY = { firstMs: 1000, mostMs: 30_000 };

/**
 * Keeps one rendition's failure from ending the worker's other renditions. The failed one pauses, and is then tried
 * again.
 */
export class RenditionFaults {
  readonly #clock: Clock;
  readonly #report: (report: Report) => void;
  readonly #resting = new Map<string, { backoff: Backoff; untilMs: number }>();

  constructor(clock: Clock, report: (report: Report) => void) {
    this.#clock = clock;
    this.#report = report;
  }

  /**
   * Returns what `make` returns, or nothing if it throws or the rendition is paused. `onFailure` frees what has failed.
   */
  attempt<Item>(spec: RenditionSpec, make: () => Item[], onFailure: () => void): Item[] {
    const rest = this.#resting.size > 0 ? this.#resting.get(renditionKey(spec)) : undefined;
    if (rest && this.#clock.nowMs() < rest.untilMs) return [];
    try {
      const items = make();
      if (rest && items.length > 0) this.forget(spec);
      return items;
    } catch (error) {
      onFailure();
      const backoff = rest?.backoff ?? new Backoff(RETRY);
      this.#resting.set(renditionKey(spec), { backoff, untilMs: this.#clock.nowMs() + backoff.nextMs() });
      this.#report({ type: 'rendition-error', spec, cause: messageOf(error) });
      return [];
    }
  }

  forget(spec: RenditionSpec): void {
    const wasResting = this.#resting.delete(renditionKey(spec));
    if (wasResting) this.#report({ type: 'rendition-error', spec, cause: null });
  }
}
