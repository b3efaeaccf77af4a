import type { Logger } from 'pino';
import { isJwt } from '../../../shared/jwt.ts';
import type { Clock } from '../../base/clock.ts';
import type { IdentitySettings } from '../../config/identity-settings.ts';
import type { Audit } from '../audit.ts';
import type { Grant } from '../grant.ts';
import { JwtChecker } from './jwt.ts';
import { type Forwarded, onlyHeader, ProxyWord } from './proxy-word.ts';
import { Users } from './users.ts';

interface IdentityServices {
  proxies: readonly string[];
  audit: Audit;
  clock: Clock;
  log: Logger;
}

/** How a request's grant is to be held. */
export interface LeaseWish {
  /** The key by which the client renews its streams. */
  key: string | undefined;
  /** The request opens a WebRTC connection, which a proxy can neither see nor end. */
  goesPastProxy: boolean;
}

/** Signs users in by what they already have: a proxy's word, or a JWT. It owns their leases. */
export class Identity {
  readonly users: Users;

  readonly #proxy: ProxyWord | undefined;
  readonly #jwts: JwtChecker | undefined;
  readonly #jwtHeader: string | undefined;

  constructor({ proxy, jwt, roles }: IdentitySettings, { proxies, audit, clock, log }: IdentityServices) {
    this.users = new Users(roles, audit, clock);
    this.#proxy = proxy && new ProxyWord(proxy, proxies);
    this.#jwts = jwt && new JwtChecker(jwt, log);
    this.#jwtHeader = jwt?.header;
  }

  /** Whether a proxy sets `Authorization`, which then says nothing of who started the request. */
  get isAuthorizationAmbient(): boolean {
    return this.#jwtHeader === 'authorization';
  }

  /** Resolves with undefined if the secret is no JWT, or if none are taken. */
  async grantOfJwt(secret: string, leaseKey?: string): Promise<Grant | undefined> {
    if (!this.#jwts || !isJwt(secret)) return undefined;
    return this.users.grantFor(await this.#jwts.check(secret), leaseKey);
  }

  /** Whether a proxy has added a user to the request, rightly or not. */
  isForwarded(request: Forwarded): boolean {
    return this.#forwardedJwt(request) !== undefined || this.#proxy?.read(request, false) !== undefined;
  }

  /** Resolves with the grant of the user that a proxy has added to the request, if there is one. */
  async grantOfForwarded(request: Forwarded, { key, goesPastProxy }: LeaseWish): Promise<Grant | undefined> {
    const voucher = this.#proxy?.read(request, goesPastProxy || key !== undefined);
    return voucher ? this.users.grantFor(voucher, key) : this.grantOfJwt(this.#forwardedJwt(request) ?? '', key);
  }

  close(): void {
    this.users.close();
  }

  #forwardedJwt(request: Forwarded): string | undefined {
    return this.#jwtHeader && onlyHeader(request, this.#jwtHeader)?.replace(/^Bearer +/i, '');
  }
}
