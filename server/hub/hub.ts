import { returnFreeMemory } from '../../native/memory.ts';
import type { SourceEvent } from '../../shared/events.ts';
import type { Timer } from '../base/clock.ts';
import { Counters } from '../engine/counters.ts';
import type { Catalogue } from '../sources/catalogue.ts';
import { Capture, type CaptureOptions } from './capture.ts';

/** A capture stays on this long after its last user, so that a reload or polled snapshots do not restart the camera. */
const LINGER_MS = 2500;

/** The right to use a capture, which runs for as long as anyone holds one. */
export interface Lease {
  readonly capture: Pick<Capture, 'subscribe' | 'ready' | 'still'>;
  close(): void;
}

interface Entry {
  readonly capture: Capture;
  readonly leases: Set<Lease>;
  linger?: Timer;
}

type HubOptions = CaptureOptions & { catalogue: Catalogue };

/** Owns the captures: one for each source in use, however many use it. */
export class MediaHub {
  readonly #options: HubOptions;
  readonly #entries = new Map<string, Entry>();
  readonly #counters = new Map<string, Counters>();
  readonly #onEvent = ({ type, source }: SourceEvent) => type === 'source.removed' && this.#counters.delete(source.id);
  readonly #onTarget = (id: string) => this.#entries.get(id)?.capture.followSource();

  constructor(options: HubOptions) {
    this.#options = options;
    options.catalogue.on('target', this.#onTarget).on('event', this.#onEvent);
  }

  /** They last as long as the source is listed. */
  countersOf(id: string): Counters {
    const counters = this.#counters.get(id) ?? new Counters();
    this.#counters.set(id, counters);
    return counters;
  }

  /** Throws a Refusal if the source is unknown, offline or in a format that cannot be read. */
  lease(id: string): Lease {
    this.#options.catalogue.target(id);
    const entry = this.#entries.get(id) ?? {
      capture: new Capture(id, this.#options, this.countersOf(id)),
      leases: new Set(),
    };
    this.#entries.set(id, entry);
    this.#options.catalogue.report(id, { capturing: true });
    entry.linger?.close();
    entry.capture.followSource();
    const lease: Lease = {
      capture: entry.capture,
      close: () => {
        if (!entry.leases.delete(lease) || entry.leases.size > 0) return;
        entry.linger = this.#options.clock.after(LINGER_MS, () => this.#release(id, entry));
      },
    };
    entry.leases.add(lease);
    return lease;
  }

  async close(): Promise<void> {
    this.#options.catalogue.off('target', this.#onTarget).off('event', this.#onEvent);
    await Promise.all([...this.#entries].map(([id, entry]) => this.#release(id, entry)));
  }

  async #release(id: string, entry: Entry): Promise<void> {
    entry.linger?.close();
    entry.leases.clear();
    this.#entries.delete(id);
    await entry.capture.close();
    this.#options.catalogue.report(id, { capturing: this.#entries.has(id) });
    if (this.#entries.size === 0) returnFreeMemory(); // it takes some ms, which no viewer should wait
  }
}
