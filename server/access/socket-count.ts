import { Budget } from '../base/budget.ts';
import type { Grant } from './grant.ts';

export const MAX_SOCKETS = { each: 256, all: 1024 };

/** Bounds the open sockets on `/events`, for each token and in all. Other tokens cannot use up an admin's places. */
export class SocketCount {
  readonly #byToken = new Map<string, number>();
  readonly #budget = new Budget('event_sockets', { limit: () => MAX_SOCKETS.all, used: () => this.#all });
  #all = 0;

  assertRoomFor(grant: Grant): void {
    if ((this.#byToken.get(grant.token.id) ?? 0) >= MAX_SOCKETS.each) {
      throw this.#budget.refusal(
        `this token has ${MAX_SOCKETS.each} sockets open on /events: close some`,
        'over-limit',
      );
    }
    if (this.#budget.isFull && !grant.has('admin')) {
      throw this.#budget.refusal(`there are ${MAX_SOCKETS.all} sockets open on /events`);
    }
  }

  /** Counts a socket until the result is closed. Throws a Refusal if there is no room. */
  add(grant: Grant): { close(): void } {
    this.assertRoomFor(grant);
    const { id } = grant.token;
    this.#change(id, 1);
    let isCounted = true;
    return {
      close: () => {
        if (isCounted) this.#change(id, -1);
        isCounted = false;
      },
    };
  }

  #change(id: string, step: 1 | -1): void {
    const count = (this.#byToken.get(id) ?? 0) + step;
    if (count > 0) this.#byToken.set(id, count);
    else this.#byToken.delete(id);
    this.#all += step;
  }
}
