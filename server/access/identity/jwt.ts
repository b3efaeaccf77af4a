// Checks JWTs with jose, against the keys that the identity provider publishes.
import { createRemoteJWKSet, customFetch, errors, type JWTPayload, type JWTVerifyGetKey, jwtVerify } from 'jose';
import type { Logger } from 'pino';
import { messageOf, Refusal } from '../../base/errors.ts';
import { whyFetchFailed } from '../../base/fetch-errors.ts';
import type { JwtSettings } from '../../config/identity-settings.ts';
import { GrantEnded } from '../grant.ts';
import { holderOf, MAX_USER_LENGTH, type Voucher } from './voucher.ts';

/** These all sign with a private key. `none` and HMAC are left out, because anybody who has the key set could use them. */
const ALGORITHMS = [
  'RS256',
  'RS384',
  'RS512',
  'PS256',
  'PS384',
  'PS512',
  'ES256',
  'ES384',
  'ES512',
  'EdDSA',
  'Ed25519',
];
/**
 * The keys are trusted for `fresh`. An unknown key has them fetched again, but the provider is asked at most once in
 * `pause`, whether or not it answers.
 */
export const KEYS_MS = { fresh: 600_000, pause: 2000, timeout: 5000 };
/** A provider's clock may be this far ahead of ours. The end of a JWT gets no such allowance. */
const CLOCK_SKEW_SECONDS = 30;
/** A `Date` cannot hold any time. */
const LATEST_MS = Date.UTC(9999, 0);

const refuse = (cause: string) => new Refusal('unauthenticated', `the JWT is not valid: ${cause}`);

/** Returns a claim. A name with dots may be a claim's own, as at Auth0, or a path, as at Keycloak. */
function claimOf(payload: JWTPayload, name: string): unknown {
  const descend = (value: unknown, key: string) => (value as Record<string, unknown> | undefined)?.[key];
  return payload[name] ?? name.split('.').reduce(descend, payload);
}

export class JwtChecker {
  readonly #settings: JwtSettings;
  readonly #log: Logger;
  readonly #keys: JWTVerifyGetKey;
  #askedAtMs = Number.NEGATIVE_INFINITY;
  /** Why the provider's last answer was of no use. */
  #failure: string | undefined;

  constructor(settings: JwtSettings, log: Logger) {
    this.#settings = settings;
    this.#log = log;
    this.#keys = createRemoteJWKSet(new URL(settings.jwksUrl), {
      cacheMaxAge: KEYS_MS.fresh,
      cooldownDuration: KEYS_MS.pause,
      timeoutDuration: KEYS_MS.timeout,
      [customFetch]: (url, options) => this.#fetchKeys(url, options),
    });
  }

  /** Rejects with a Refusal: `unavailable` if the provider's keys cannot be had, and otherwise `unauthenticated`. */
  async check(jwt: string): Promise<Voucher> {
    const { userClaim, groupsClaim } = this.#settings;
    const payload = await this.#verify(jwt, this.#keys).catch((error) => {
      if (error instanceof Refusal) throw error;
      if (!(error instanceof errors.JWTExpired)) throw refuse(messageOf(error));
      // jose checks the signature before the time, so the name can be believed.
      throw new GrantEnded(holderOf(String(claimOf(error.payload, userClaim)).slice(0, MAX_USER_LENGTH)), 'expired');
    });
    const user = claimOf(payload, userClaim);
    if (typeof user !== 'string' || !user || user.length > MAX_USER_LENGTH) {
      throw refuse(`its claim ${userClaim} names no user`);
    }
    const groups = [claimOf(payload, groupsClaim)].flat().filter((group) => typeof group === 'string');
    return { signIn: 'jwt', user, groups, untilMs: Math.min(Number(payload.exp) * 1000, LATEST_MS) };
  }

  async #verify(jwt: string, keys: JWTVerifyGetKey): Promise<JWTPayload> {
    const { issuer, audience } = this.#settings;
    // jose would take a JWT that never ends, unless `exp` is asked for.
    const rules = {
      algorithms: ALGORITHMS,
      issuer,
      audience,
      requiredClaims: ['exp'],
      clockTolerance: CLOCK_SKEW_SECONDS,
    };
    try {
      return (await jwtVerify(jwt, keys, rules)).payload;
    } catch (error) {
      if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
      // A JWT need not name its key, and then each one that could fit is tried.
      for await (const key of error) {
        const payload = await this.#verify(jwt, () => key).catch((cause) => {
          if (!(cause instanceof errors.JWSSignatureVerificationFailed)) throw cause;
        });
        if (payload) return payload;
      }
      throw new errors.JWSSignatureVerificationFailed();
    }
  }

  /** Gives jose only a key set that it can use, so that every fault of the provider's becomes a 503. */
  async #fetchKeys(url: string, options: RequestInit): Promise<Response> {
    const isPausing = this.#failure !== undefined && Date.now() - this.#askedAtMs < KEYS_MS.pause;
    try {
      if (!isPausing) return await this.#ask(url, options);
    } catch (error) {
      const cause = whyFetchFailed(error);
      if (cause !== this.#failure) this.#log.warn({ cause }, "cannot get the identity provider's keys");
      this.#failure = cause;
    }
    throw new Refusal('unavailable', "the identity provider's keys cannot be had now; the gateway's log says why");
  }

  async #ask(url: string, options: RequestInit): Promise<Response> {
    this.#askedAtMs = Date.now();
    const response = await fetch(url, options);
    const text = await response.text();
    if (response.status !== 200) throw new Error(`jwks-url answers ${response.status}, and no redirect is followed`);
    const { keys } = (text.trimStart().startsWith('{') ? JSON.parse(text) : {}) as { keys?: unknown };
    if (!Array.isArray(keys) || keys.length === 0) throw new Error('jwks-url gives no list of keys');
    this.#failure = undefined;
    return new Response(text);
  }
}
