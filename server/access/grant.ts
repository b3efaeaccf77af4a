import { setMaxListeners } from 'node:events';
import type { Holder, Token } from '../../shared/access.ts';
import { TOKEN_FAULTS } from '../../shared/causes.ts';
import type { SourceKind } from '../../shared/kinds.ts';
import { hasEverywhere, includesScope, type Rights, type Scope } from '../../shared/scopes.ts';
import { Refusal } from '../base/errors.ts';
import type { Voucher } from './identity/voucher.ts';

/** Somebody who makes a request. */
export interface Caller {
  readonly grant: Grant;
  readonly address: string;
  readonly userAgent: string | null;
  /** The request's `lease`, which is the same for all the requests of one player. */
  readonly leaseKey?: string | undefined;
}

/** How a token can end. */
export type TokenEnd = 'expired' | 'revoked' | 'replaced';
type End = TokenEnd | 'signed-out' | 'not-renewed';

const PROXY_ENDS: Partial<Record<End, string>> = {
  expired: 'the sign-in has expired',
  revoked: 'the sign-in was revoked',
  replaced: 'the sign-in was replaced',
};

/** Refuses a secret that was once good. It knows whose that was, for the audit log. */
export class GrantEnded extends Refusal {
  readonly holder: Holder;
  readonly how: End;

  constructor({ id, name, signIn }: Holder & Pick<Token, 'signIn'>, how: End) {
    const usual = how === 'not-renewed' ? 'the sign-in was not renewed through the proxy' : TOKEN_FAULTS[how];
    super('unauthenticated', (signIn === 'proxy' && PROXY_ENDS[how]) || usual);
    this.holder = { id, name };
    this.how = how;
  }
}

const MAX_USER_AGENT_LENGTH = 200;

export const callerOf = (grant: Grant, address: string, userAgent: string | undefined): Caller => ({
  grant,
  address,
  userAgent: userAgent?.slice(0, MAX_USER_AGENT_LENGTH) ?? null,
});

interface GrantOptions {
  isGuessable?: boolean;
  voucher?: Voucher;
  /** A part of another grant has some of its roles, and ends with it. */
  part?: { roles: readonly Rights[]; ending: AbortController };
}

/** Says what a token or a user may do, for as long as that lasts. This is the one place that decides who may see what. */
export class Grant {
  readonly token: Token;
  readonly digest: Buffer;
  /** A person chose the secret, so it may be weak. */
  readonly isGuessable: boolean;
  /** What was said about a user. A token has none. */
  readonly voucher: Voucher | undefined;
  /** For a link that was made with the scope `share`, this is the token whose `maxViewers` it counts towards. */
  maker: Token | undefined;

  readonly #roles: readonly Rights[];
  readonly #ending: AbortController;

  constructor(token: Token, digest: Buffer, { isGuessable = false, voucher, part }: GrantOptions = {}) {
    this.token = token;
    this.digest = digest;
    this.isGuessable = isGuessable;
    this.voucher = voucher;
    this.#roles = part?.roles ?? token.roles ?? [token];
    this.#ending = part?.ending ?? new AbortController();
    // Each live stream of this token listens, so Node's warning about many listeners does not apply.
    setMaxListeners(0, this.#ending.signal);
  }

  /** This signal aborts when the grant ends. Its `reason` is a GrantEnded. */
  get ended(): AbortSignal {
    return this.#ending.signal;
  }

  get holder(): Holder {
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

  /** Whether it may know of the source and its state. Only `sees` gives its media. */
  lists(source: { id: string; kind: SourceKind | 'midi' }): boolean {
    return this.sees(source) || this.hasFor('status', source.id);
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

  /** Returns a grant with the same rights. It ends with this one, and can also be ended alone. */
  lend(): Grant {
    const loan = new Grant(this.token, this.digest);
    loan.maker = this.maker;
    const follow = () => loan.#ending.abort(this.ended.reason);
    if (this.ended.aborted) follow();
    else this.ended.addEventListener('abort', follow);
    loan.ended.addEventListener('abort', () => this.ended.removeEventListener('abort', follow));
    return loan;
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
    if (isOver) this.end(signIn === 'proxy' ? 'not-renewed' : 'expired');
    return !this.ended.aborted;
  }

  assertLive(): void {
    if (!this.isLive()) throw this.ended.reason;
  }

  end(how: End): void {
    if (!this.ended.aborted) this.#ending.abort(new GrantEnded(this.token, how));
  }
}
