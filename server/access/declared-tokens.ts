import type { Token } from '../../shared/access.ts';
import { covers } from '../../shared/scopes.ts';
import type { DeclaredToken } from '../config/declared.ts';
import { Grant } from './grant.ts';
import { digestOf } from './secret.ts';

/** What has become of one token. It is new if there is no `before`, and has left the file if there is no `after`. */
export interface TokenChange {
  before?: Grant | undefined;
  after?: Grant | undefined;
}

/** The id follows from the name, so it is the same on a rebuilt box. */
const idOf = (name: string) => digestOf(`declared ${name}`).toString('hex', 0, 8);

/** The tokens of the config file. They are stored nowhere else, so one that leaves the file is dead. */
export class DeclaredTokens {
  #byId = new Map<string, { grant: Grant; where: string }>();

  get grants(): Grant[] {
    return [...this.#byId.values()].map(({ grant }) => grant);
  }

  withId(id: string): { grant: Grant; where: string } | undefined {
    return this.#byId.get(id);
  }

  /**
   * Takes the file's tokens, and returns the changes. A token that has lost no right keeps its grant, so nothing that it
   * has open ends. The caller ends each grant that has been replaced.
   */
  replace(tokens: readonly DeclaredToken[]): TokenChange[] {
    const old = this.#byId;
    const changes: TokenChange[] = [];
    this.#byId = new Map();
    for (const { name, scopes, sources, maxViewers, sha256, where } of tokens) {
      const id = idOf(name);
      const before = old.get(id)?.grant;
      const createdAt = before?.token.createdAt ?? new Date().toISOString();
      const token: Token = { id, name, scopes, sources, createdAt, expiresAt: null, maxViewers, declared: true };
      const digest = Buffer.from(sha256, 'hex');
      const isKept = before?.digest.equals(digest) && covers(token, before.token);
      const after = before && isKept ? before : new Grant(token, digest, { isGuessable: true });
      if (before && !(isKept && covers(before.token, token))) changes.push({ before, after });
      if (!before) changes.push({ after });
      Object.assign(after.token, token);
      this.#byId.set(id, { grant: after, where });
    }
    const gone = [...old].filter(([id]) => !this.#byId.has(id));
    return [...changes, ...gone.map(([, { grant }]) => ({ before: grant }))];
  }
}
