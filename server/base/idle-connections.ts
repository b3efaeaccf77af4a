import type { Socket } from 'node:net';
import { Budget, type BudgetName } from './budget.ts';

/**
 * The connections of one port that serve nobody with a right to it. A new one displaces the oldest, so they cannot use up
 * the descriptors, and cannot keep anybody out.
 */
export class IdleConnections {
  readonly #budget: Budget;
  /** The oldest comes first. */
  readonly #sockets = new Set<Socket>();
  readonly #watched = new WeakSet<Socket>();

  constructor(name: BudgetName, limit: () => number) {
    this.#budget = new Budget(name, { limit, used: () => this.#sockets.size });
  }

  has(socket: Socket): boolean {
    return this.#sockets.has(socket);
  }

  add(socket: Socket): void {
    if (socket.destroyed || this.#sockets.has(socket)) return;
    for (const oldest of this.#sockets) {
      if (!this.#budget.isFull) break;
      this.#budget.exceeded++;
      this.#sockets.delete(oldest);
      oldest.destroy();
    }
    this.#sockets.add(socket);
    if (!this.#watched.has(socket)) socket.once('close', () => this.#sockets.delete(socket));
    this.#watched.add(socket);
  }

  /** Takes a connection out, because it has shown its right. Returns whether it was idle. */
  admit(socket: Socket): boolean {
    return this.#sockets.delete(socket);
  }
}
