import { isIPv6 } from 'node:net';
import { Address6 } from 'ip-address';
import { LruMap } from 'toad-cache';
import { TOKEN_FAULTS, TOO_MANY_GUESSES } from '../../shared/causes.ts';
import { isJwt } from '../../shared/jwt.ts';
import type { Clock } from '../base/clock.ts';
import { Refusal } from '../base/errors.ts';
import type { Access } from './access.ts';
import type { Grant } from './grant.ts';
import type { Identity } from './identity/identity.ts';
import { digestOf, isCutShort } from './secret.ts';

/** An address may send this many wrong secrets in this time. */
const GUESSES = { max: 20, withinMs: 60_000 };
const MAX_COUNTED_ADDRESSES = 5000;
const MAX_KNOWN_ADDRESSES = 1000;

type Tokens = Pick<Access, 'find' | 'findEnded'>;

interface Guesses {
  count: number;
  readonly sinceMs: number;
  /** The digests of the cookies that have been counted. */
  readonly cookies: Set<string>;
}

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
  readonly #access: Tokens;
  readonly #clock: Clock;
  readonly #identity: Identity | undefined;
  readonly #guesses = new LruMap<Guesses>(MAX_COUNTED_ADDRESSES);
  readonly #knownAddresses = new Set<string>();

  constructor(access: Tokens, clock: Clock, identity?: Identity) {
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

  /**
   * Returns the live grant of the token that has this secret, or throws a Refusal. A cookie counts as one guess however
   * often it comes, because a browser sends it with every request, and it may be meant for another gateway on this host.
   */
  authenticate(secret: string, address: string, { isCookie = false } = {}): Grant {
    const grant = this.#access.find(secret);
    const ended = !grant && this.#access.findEnded(secret);
    if (ended) throw ended;
    // An address is known for each token by itself. Whoever holds one could otherwise guess at the others without end.
    const known = `${digestOf(secret).toString('hex')} ${address}`;
    if (!grant || (grant.isGuessable && !this.#knownAddresses.has(known))) {
      this.#countGuess(address, isCookie ? digestOf(secret).toString('latin1') : undefined);
      if (!grant) throw new Refusal('unauthenticated', TOKEN_FAULTS[isCutShort(secret) ? 'cut' : 'unknown']);
      if (this.#knownAddresses.size < MAX_KNOWN_ADDRESSES) this.#knownAddresses.add(known);
    }
    grant.assertLive();
    return grant;
  }

  #countGuess(address: string, cookie: string | undefined): void {
    const network = networkOf(address);
    const nowMs = this.#clock.nowMs();
    const earlier = this.#guesses.get(network);
    const isCounting = earlier && nowMs - earlier.sinceMs < GUESSES.withinMs;
    const guesses = isCounting ? earlier : { count: 0, sinceMs: nowMs, cookies: new Set<string>() };
    if (cookie && guesses.cookies.has(cookie)) return;
    guesses.count++;
    this.#guesses.set(network, guesses);
    if (guesses.count > GUESSES.max) throw new Refusal('too-many', TOO_MANY_GUESSES);
    if (cookie) guesses.cookies.add(cookie);
  }
}
