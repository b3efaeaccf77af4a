import { setMaxListeners } from 'node:events';
import type { Token } from '../../shared/access.ts';
import type { SourceKind } from '../../shared/kinds.ts';
import { hasEverywhere, includesScope, type Rights, type Scope } from '../../shared/scopes.ts';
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

interface GrantOptions {
  isGuessable?: boolean;
  /** A part of another grant has some of its roles, and ends with it. */
  part?: { roles: readonly Rights[]; ending: AbortController };
}

/** Says what a token or a user may do, for as long as that lasts. This is the one place that decides who may see what. */
export class Grant {
  readonly token: Token;
  readonly digest: Buffer;
  /** A person chose the secret, so it may be weak. */
  readonly isGuessable: boolean;

  readonly #roles: readonly Rights[];
  readonly #ending: AbortController;

  constructor(token: Token, digest: Buffer, { isGuessable = false, part }: GrantOptions = {}) {
    this.token = token;
    this.digest = digest;
    this.isGuessable = isGuessable;
    this.#roles = part?.roles ?? token.roles ?? [token];
    this.#ending = part?.ending ?? new AbortController();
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

  /** Whether it reaches only certain sources. */
  get isNarrowed(): boolean {
    return this.#roles.every(({ sources }) => sources);
  }

  has(scope: Scope): boolean {
    return this.#roles.some(({ scopes }) => includesScope(scopes, scope));
  }

  hasEverywhere(scope: Scope): boolean {
    return hasEverywhere(this.#roles, scope);
  }

  /** Whether one role has the scope for that source. */
  hasFor(scope: Scope, id: string): boolean {
    return this.#roles.some(({ scopes, sources }) => includesScope(scopes, scope) && (sources?.includes(id) ?? true));
  }

  sees({ id, kind }: { id: string; kind: SourceKind | 'midi' }): boolean {
    return this.hasFor(kind, id);
  }

  /**
   * Returns the part of the grant that may use a route: the roles that have all the scopes of one of its alternatives.
   * So one role's `control` never reaches the sources of another. Throws a Refusal if no role is left.
   */
  partFor(alternatives: readonly Scope[][]): Grant {
    const roles = this.#roles.filter((role) =>
      alternatives.some((scopes) => scopes.every((scope) => includesScope(role.scopes, scope))),
    );
    if (roles.length === this.#roles.length) return this;
    if (roles.length > 0) return new Grant(this.token, this.digest, { part: { roles, ending: this.#ending } });
    const missing = alternatives.flatMap((scopes) => scopes.find((scope) => !this.has(scope)) ?? []);
    if (missing.length > 0) throw new Refusal('forbidden', `this needs a token with the scope ${missing.join(' or ')}`);
    throw new Refusal('forbidden', `this needs the scopes ${alternatives[0]?.join(' and ')} in one role`);
  }

  assertHasRole(): void {
    if (this.#roles.length > 0) return;
    throw new Refusal(
      'forbidden',
      `the user ${JSON.stringify(this.token.name)} has no role here: ask an admin for one`,
    );
  }

  assertHas(scope: Scope, action = 'this'): void {
    if (!this.has(scope)) throw new Refusal('forbidden', `${action} needs a token with the scope ${scope}`);
  }

  /** Checks the expiry against the wall clock, which unlike a timer also runs while the machine sleeps. */
  isLive(): boolean {
    const { expiresAt, signIn } = this.token;
    const isOver = expiresAt !== null && !(Date.now() < Date.parse(expiresAt));
    if (isOver) this.end(signIn === 'proxy' ? 'was not renewed through the proxy' : 'has expired');
    return !this.ended.aborted;
  }

  assertLive(): void {
    if (!this.isLive()) throw this.ended.reason;
  }

  end(how: 'has expired' | 'was revoked' | 'was replaced' | 'was not renewed through the proxy'): void {
    const subject = this.token.signIn === 'proxy' ? 'the sign-in' : 'the token';
    if (!this.ended.aborted) this.#ending.abort(new Refusal('unauthenticated', `${subject} ${how}`));
  }
}
