import type { Logger } from 'pino';
import { Budget } from './budget.ts';

export const OVER_SEND_BUDGET = 'the viewer read too slowly while --max-send-queue was used up';

/** What waits to be sent to one client. */
export interface SendAccount {
  /** Counts the bytes until the result is called. */
  hold(parts: readonly Uint8Array[]): () => void;
  /** Notes that the client has taken something. */
  noteProgress(): void;
  close(): void;
}

interface Holder {
  readonly held: Set<readonly Uint8Array[]>;
  movedAtMs: number;
  onDropped(): void;
}

/**
 * Bounds the bytes that wait for all clients together. A frame that several of them wait for counts once. Past the limit,
 * those who have taken nothing for longest are dropped.
 */
export class SendBudget {
  readonly #budget: Budget;
  readonly #log: Pick<Logger, 'warn'>;
  readonly #holders = new Set<Holder>();
  /** How often each part is held. */
  readonly #counts = new Map<Uint8Array, number>();
  #bytes = 0;

  constructor(maxBytes: number, log: Pick<Logger, 'warn'>) {
    this.#budget = new Budget('send_queue_bytes', { limit: () => maxBytes, used: () => this.#bytes });
    this.#log = log;
  }

  /** `onDropped` must let go of all that was held. It is called in a turn of its own. */
  open(onDropped: () => void): SendAccount {
    const holder: Holder = { held: new Set(), movedAtMs: 0, onDropped };
    const noteProgress = () => {
      holder.movedAtMs = performance.now();
    };
    this.#holders.add(holder);
    return {
      hold: (given) => {
        if (!this.#holders.has(holder)) return () => {};
        const parts = [...given];
        if (holder.held.size === 0) noteProgress();
        holder.held.add(parts);
        this.#count(parts, 1);
        this.#makeRoom();
        return () => {
          noteProgress();
          if (holder.held.delete(parts)) this.#count(parts, -1);
        };
      },
      noteProgress,
      close: () => this.#remove(holder),
    };
  }

  #count(parts: readonly Uint8Array[], step: 1 | -1): void {
    for (const part of parts) {
      const before = this.#counts.get(part) ?? 0;
      if (before === 0 || before + step === 0) this.#bytes += step * part.length;
      if (before + step === 0) this.#counts.delete(part);
      else this.#counts.set(part, before + step);
    }
  }

  #remove(holder: Holder): void {
    this.#holders.delete(holder);
    for (const parts of holder.held) this.#count(parts, -1);
    holder.held.clear();
  }

  #makeRoom(): void {
    if (this.#bytes <= this.#budget.limit()) return;
    const waiting = [...this.#holders].filter(({ held }) => held.size > 0).sort((a, b) => a.movedAtMs - b.movedAtMs);
    for (const holder of waiting) {
      if (this.#bytes <= this.#budget.limit()) return;
      this.#remove(holder);
      this.#budget.exceeded++;
      this.#log.warn('dropped the client that has stalled for longest, because --max-send-queue is used up');
      queueMicrotask(holder.onDropped);
    }
  }
}
