import type { Taker } from '../../shared/access.ts';
import type { Caller } from './grant.ts';

const LATELY_MS = 60_000;
const MAX_TAKERS = 1000;

/** Lists who has had single pictures or clips lately. They are no sessions, but they see the source all the same. */
export class Takers {
  /** The one whose last picture is the oldest comes first. */
  readonly #byKey = new Map<string, Taker>();

  note({ grant, address, userAgent }: Caller, source: string, kind: Taker['kind']): void {
    const key = JSON.stringify([grant.token.id, address, source, kind]);
    const lastAt = new Date().toISOString();
    this.#forgetOld();
    const { count = 0, startedAt = lastAt } = this.#byKey.get(key) ?? {};
    this.#byKey.delete(key);
    this.#byKey.set(key, {
      source,
      kind,
      token: grant.holder,
      address,
      userAgent,
      count: count + 1,
      startedAt,
      lastAt,
    });
  }

  /** Returns them in the order in which they began, so that a list of them stands still. */
  list(): Taker[] {
    this.#forgetOld();
    return [...this.#byKey.values()].sort((a, b) => a.startedAt.localeCompare(b.startedAt));
  }

  #forgetOld(): void {
    for (const [key, { lastAt }] of this.#byKey) {
      if (this.#byKey.size < MAX_TAKERS && Date.now() - Date.parse(lastAt) < LATELY_MS) return;
      this.#byKey.delete(key);
    }
  }
}
