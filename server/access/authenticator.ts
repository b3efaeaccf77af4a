import { isIPv6 } from 'node:net';
import { Address6 } from 'ip-address';
import { LruMap } from 'toad-cache';
import { TOO_MANY_GUESSES } from '../../shared/causes.ts';
import { isJwt } from '../../shared/jwt.ts';
import type { Clock } from '../base/clock.ts';
import { Refusal } from '../base/errors.ts';
import type { Access } from './access.ts';
import type { Grant } from './grant.ts';
import type { Identity } from './identity/identity.ts';

/** An address may send this many wrong secrets in this time. */
const GUESSES = { max: 20, withinMs: 60_000 };
const MAX_COUNTED_ADDRESSES = 5000;
const MAX_KNOWN_ADDRESSES = 1000;

/** One IPv6 customer has a whole /64, and could otherwise make each guess from another address. */
function networkOf(address: string): string {
  if (!isIPv6(address)) return address.toLowerCase();
  const parsed = new Address6(`${address}/64`);
  return parsed.isMapped4() ? parsed.to4().correctForm() : parsed.startAddress().correctForm();
}

/**
 * Checks a secret, and limits the guesses from each address. Every server uses the same one, whatever its protocol.
 *
 * A generated token cannot be guessed, so it works whatever else comes from its address. A token that a person chose
 * could be guessed. While an address is over its limit, such a token is refused like a wrong one, unless it has been
 * used from that address before.
 */
export class Authenticator {
  readonly #access: Pick<Access, 'find'>;
  readonly #clock: Clock;
  readonly #identity: Identity | undefined;
  readonly #guesses = new LruMap<{ count: number; sinceMs: number }>(MAX_COUNTED_ADDRESSES);
  readonly #knownAddresses = new Set<string>();

  constructor(access: Pick<Access, 'find'>, clock: Clock, identity?: Identity) {
    this.#access = access;
    this.#clock = clock;
    this.#identity = identity;
  }

  /**
   * Resolves with the live grant of a token or a JWT, or rejects with a Refusal. A bad JWT counts as no guess, because a
   * signature cannot be guessed.
   */
  async check(secret: string, address: string, leaseKey?: string): Promise<Grant> {
    const mayBeJwt = this.#identity && isJwt(secret) && !this.#access.find(secret);
    return (mayBeJwt && (await this.#identity?.grantOfJwt(secret, leaseKey))) || this.authenticate(secret, address);
  }

  /** Returns the live grant of the token that has this secret, or throws a Refusal. */
  authenticate(secret: string, address: string): Grant {
    const grant = this.#access.find(secret);
    if (!grant || (grant.isGuessable && !this.#knownAddresses.has(address))) {
      this.#countGuess(address);
      if (!grant) throw new Refusal('unauthenticated', 'the token is not valid');
      if (this.#knownAddresses.size < MAX_KNOWN_ADDRESSES) this.#knownAddresses.add(address);
    }
    grant.assertLive();
    return grant;
  }

  #countGuess(address: string): void {
    const network = networkOf(address);
    const nowMs = this.#clock.nowMs();
    const earlier = this.#guesses.get(network);
    const guesses = earlier && nowMs - earlier.sinceMs < GUESSES.withinMs ? earlier : { count: 0, sinceMs: nowMs };
    guesses.count++;
    this.#guesses.set(network, guesses);
    if (guesses.count > GUESSES.max) throw new Refusal('too-many', TOO_MANY_GUESSES);
  }
}
