import { setMaxListeners } from 'node:events';
import type { Token } from '../../shared/access.ts';
import { includesScope, type Scope } from '../../shared/scopes.ts';
import type { Source } from '../../shared/sources.ts';
import { Refusal } from '../base/errors.ts';

/** Somebody who makes a request. */
export interface Caller {
  readonly grant: Grant;
  readonly address: string;
  readonly userAgent: string | null;
}

const MAX_USER_AGENT_LENGTH = 200;

export const callerOf = (grant: Grant, address: string, userAgent: string | undefined): Caller => ({
  grant,
  address,
  userAgent: userAgent?.slice(0, MAX_USER_AGENT_LENGTH) ?? null,
});

/** Says what one token may do, for as long as it lasts. This is the one place that decides who may see what. */
export class Grant {
  readonly token: Token;
  readonly digest: Buffer;
  /** A person chose the secret, so it may be weak. */
  readonly isGuessable: boolean;

  readonly #ending = new AbortController();

  constructor(token: Token, digest: Buffer, { isGuessable = false } = {}) {
    this.token = token;
    this.digest = digest;
    this.isGuessable = isGuessable;
    // Each live stream of this token listens, so Node's warning about many listeners does not apply.
    setMaxListeners(0, this.#ending.signal);
  }

  /** This signal aborts when the grant ends. Its `reason` is a Refusal that says why. */
  get ended(): AbortSignal {
    return this.#ending.signal;
  }

  get holder(): Pick<Token, 'id' | 'name'> {
    return { id: this.token.id, name: this.token.name };
  }

  has(scope: Scope): boolean {
    return includesScope(this.token.scopes, scope);
  }

  sees({ id, kind }: Pick<Source, 'id' | 'kind'>): boolean {
    return this.has(kind) && (this.token.sources?.includes(id) ?? true);
  }

  assertHas(scope: Scope, action = 'this'): void {
    if (!this.has(scope)) throw new Refusal('forbidden', `${action} needs a token with the scope ${scope}`);
  }

  /** Checks the expiry against the wall clock, which unlike a timer also runs while the machine sleeps. */
  isLive(): boolean {
    const { expiresAt } = this.token;
    if (expiresAt !== null && !(Date.now() < Date.parse(expiresAt))) this.end('has expired');
    return !this.ended.aborted;
  }

  assertLive(): void {
    if (!this.isLive()) throw this.ended.reason;
  }

  end(how: 'has expired' | 'was revoked' | 'was replaced'): void {
    if (!this.ended.aborted) this.#ending.abort(new Refusal('unauthenticated', `the token ${how}`));
  }
}
