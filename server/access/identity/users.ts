import { getEventListeners } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import { LruMap } from 'toad-cache';
import type { Token } from '../../../shared/access.ts';
import { type Clock, repeat, type Timer } from '../../base/clock.ts';
import { Refusal } from '../../base/errors.ts';
import type { Role } from '../../config/identity-settings.ts';
import type { Audit } from '../audit.ts';
import { type Caller, Grant } from '../grant.ts';
import { digestOf } from '../secret.ts';
import { holderOf, type Voucher } from './voucher.ts';

const SWEEP_MS = 250;
/** A lease with no stream is kept this long after its last request, which may still be starting one. */
const UNUSED_MS = 60_000;
export const MAX_LEASES = 10_000;
/** A user who has made no request from an address for this long counts as signing in again. */
const AWAY_MS = 30 * 60_000;

interface Lease {
  readonly grant: Grant;
  usedAtMs: number;
}

/** Every stream and socket listens for the end of its grant. */
const isInUse = ({ grant }: Lease) => getEventListeners(grant.ended, 'abort').length > 0;

const timeText = (ms: number | null) => (ms === null ? null : new Date(ms).toISOString());

function tokenFor({ signIn, user, groups, untilMs }: Voucher, all: readonly Role[]): Token {
  const own = all.filter((role) => (role.group ? groups.includes(role.group) : role.user === user));
  const roles = own.map(({ scopes, sources }) => ({ scopes, sources }));
  return {
    ...holderOf(user),
    scopes: [...new Set(roles.flatMap(({ scopes }) => scopes))],
    sources: roles.some(({ sources }) => !sources) ? null : [...new Set(roles.flatMap(({ sources }) => sources ?? []))],
    createdAt: new Date().toISOString(),
    expiresAt: timeText(untilMs),
    signIn,
    roles,
  };
}

/**
 * Gives grants to the users whom a proxy or a JWT vouches for. A grant is held as a lease: it ends when its voucher does,
 * unless a later request of that user names the same key and so renews it.
 */
export class Users {
  readonly #roles: readonly Role[];
  readonly #audit: Audit;
  readonly #clock: Clock;
  readonly #sweeper: Timer;
  /** The lease that was used longest ago comes first. */
  readonly #leases = new Map<string, Lease>();
  readonly #seenAtMs = new LruMap<number>(MAX_LEASES);

  constructor(roles: readonly Role[], audit: Audit, clock: Clock) {
    this.#roles = roles;
    this.#audit = audit;
    this.#clock = clock;
    this.#sweeper = repeat(clock, SWEEP_MS, () => this.#sweep());
  }

  /** Returns a live grant, or throws a Refusal. The grant of a user with no role is returned too, and allows nothing. */
  grantFor(voucher: Voucher, leaseKey: string | undefined): Grant {
    const token = tokenFor(voucher, this.#roles);
    // Requests with no key share a grant only if their vouchers say the same, so none of them renews another's.
    const sharedBy = leaseKey ?? [token.expiresAt, token.roles];
    const key = digestOf(JSON.stringify([token.id, token.signIn, sharedBy])).toString('latin1');
    const grant = this.#renewed(key, token) ?? new Grant(token, Buffer.alloc(0), { voucher });
    grant.assertLive();
    this.#leases.delete(key);
    if (this.#leases.size >= MAX_LEASES) this.#makeRoom();
    this.#leases.set(key, { grant, usedAtMs: this.#clock.nowMs() });
    return grant;
  }

  /** Notes a user's request. The real sign-in happens elsewhere, so the first request after a pause is recorded as one. */
  noteRequest(by: Caller): void {
    const { id, signIn } = by.grant.token;
    const key = `${id} ${by.address}`;
    const nowMs = this.#clock.nowMs();
    const isBack = nowMs - (this.#seenAtMs.get(key) ?? Number.NEGATIVE_INFINITY) > AWAY_MS;
    this.#seenAtMs.set(key, nowMs);
    if (isBack)
      this.#audit.record('write', `signed in ${signIn === 'jwt' ? 'with a JWT' : 'through the proxy'}`, { by });
  }

  /** Ends all that a user has open. Returns false if no user with that id is here. */
  revoke(id: string, by: Caller): boolean {
    const grants = [...this.#leases.values()].flatMap(({ grant }) => (grant.token.id === id ? grant : []));
    for (const grant of grants) grant.end('revoked');
    if (grants[0]) this.#audit.record('revocation', `ended the streams of the user ${grants[0].token.name}`, { by });
    return grants.length > 0;
  }

  close(): void {
    this.#sweeper.close();
  }

  /** Streams that were opened under other roles are ended, since the user may no longer reach them. */
  #renewed(key: string, { roles, expiresAt }: Token): Grant | undefined {
    const grant = this.#leases.get(key)?.grant;
    if (grant && !isDeepStrictEqual(grant.token.roles, roles)) grant.end('replaced');
    if (!grant?.isLive()) return undefined;
    if (String(expiresAt) > String(grant.token.expiresAt)) grant.token.expiresAt = expiresAt;
    return grant;
  }

  #makeRoom(): void {
    for (const [key, lease] of this.#leases) {
      if (isInUse(lease)) continue;
      this.#drop(key, lease);
      return;
    }
    throw new Refusal('unavailable', `users have ${MAX_LEASES} streams and sockets open`);
  }

  /** The grant is ended, because nothing would end it any more if a slow request went on to use it. */
  #drop(key: string, { grant }: Lease): void {
    grant.end('expired');
    this.#leases.delete(key);
  }

  #sweep(): void {
    const unusedSinceMs = this.#clock.nowMs() - UNUSED_MS;
    for (const [key, lease] of this.#leases) {
      if (!lease.grant.isLive() || (lease.usedAtMs < unusedSinceMs && !isInUse(lease))) this.#drop(key, lease);
    }
  }
}
