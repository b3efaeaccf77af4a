// Finds out who makes a request: by a token, a JWT, the cookie, or a proxy's word.
import type { FastifyReply, FastifyRequest } from 'fastify';
import { TOKEN_FAULTS } from '../../../shared/causes.ts';
import { isJwt } from '../../../shared/jwt.ts';
import { basicSecretIn } from '../../access/basic.ts';
import { Grant } from '../../access/grant.ts';
import { Refusal } from '../../base/errors.ts';
import type { Services } from '../types.ts';
import { hasCookie, signInSecretOf, TOKEN_COOKIE } from './cookies.ts';
import { assertAllowedOrigin, assertSameOrigin } from './origin.ts';
import { pathTokenOf } from './path-token.ts';
import { type Security, takes } from './security.ts';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The route opens a WebRTC connection. */
    goesPastProxy?: boolean;
  }
}

export function queryText({ query }: FastifyRequest, name: 'token' | 'lease'): string | undefined {
  const value = (query as Record<string, unknown>)[name];
  return typeof value === 'string' ? value : undefined;
}

/**
 * Whether `Authorization` may be a proxy's doing, which it would add to a request that another site has started too. A
 * page's script can set that header only with `fetch`, and CORS lets no other site send cookies along with it.
 */
function mayBeAddedByProxy({ headers }: FastifyRequest): boolean {
  const mode = headers['sec-fetch-mode'];
  return headers.cookie !== undefined || headers.upgrade !== undefined || (mode !== undefined && mode !== 'cors');
}

function orRefusal(check: () => Grant): Grant | Refusal {
  try {
    return check();
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}

export class Credentials {
  readonly #services: Services;

  constructor(services: Services) {
    this.#services = services;
  }

  /** Rejects with a Refusal if the request has no credentials that hold. */
  async grantOf(request: FastifyRequest, reply: FastifyReply, security: Security): Promise<Grant> {
    const { authenticator, allowedOrigins, identity } = this.#services;
    const bearer = request.headers.authorization?.match(/^Bearer +(\S+)$/i)?.[1];
    const isProxyBearer = bearer !== undefined && this.#isProxyBearer(request, bearer);
    const secret = (isProxyBearer ? undefined : bearer) ?? this.#otherSecret(request, security);
    if (secret === undefined) return this.#ambientGrant(request, isProxyBearer ? bearer : undefined);
    assertAllowedOrigin(request, allowedOrigins);
    // This header lets another site's <img> and <video> show the answer.
    reply.header('cross-origin-resource-policy', 'cross-origin');
    return authenticator.check(secret, request.ip, identity && queryText(request, 'lease'));
  }

  /** Returns the grant of the request's cookie, or why it has none. Returns undefined if there is no cookie. */
  ofCookie(request: FastifyRequest): Grant | Refusal | undefined {
    const { signIns, authenticator } = this.#services;
    const secret = signInSecretOf(request);
    const token = request.cookies[TOKEN_COOKIE];
    const ofSignIn = secret === undefined ? undefined : orRefusal(() => signIns.grantOf(secret));
    if (ofSignIn instanceof Grant || token === undefined) return ofSignIn;
    const ofToken = orRefusal(() => authenticator.authenticate(token, request.ip, { isCookie: true }));
    return ofToken instanceof Grant ? ofToken : (ofSignIn ?? ofToken);
  }

  #isProxyBearer(request: FastifyRequest, bearer: string): boolean {
    const { identity, access } = this.#services;
    if (!identity || !isJwt(bearer) || access.find(bearer)) return false;
    return identity.isAuthorizationAmbient || mayBeAddedByProxy(request) || identity.isForwarded(request.raw);
  }

  #otherSecret(request: FastifyRequest, security: Security): string | undefined {
    const inQuery = takes(security, 'query') ? queryText(request, 'token') : undefined;
    if (inQuery !== undefined || !takes(security, 'basic')) return inQuery;
    const inPath = pathTokenOf(request.raw);
    if (inPath !== undefined) return inPath;
    // Basic comes last, because a proxy in front may have a password of its own, which the browser sends along.
    const isSignedIn = hasCookie(request) || this.#services.identity?.isForwarded(request.raw);
    return isSignedIn ? undefined : basicSecretIn(request.headers.authorization);
  }

  /** A browser or a proxy adds these to any request, so they count only from the gateway's own pages. */
  async #ambientGrant(request: FastifyRequest, jwt: string | undefined): Promise<Grant> {
    const { identity } = this.#services;
    const isForwarded = () => jwt !== undefined || identity?.isForwarded(request.raw);
    const missing = () => new Refusal('unauthenticated', TOKEN_FAULTS.missing);
    if (!hasCookie(request) && !isForwarded()) throw missing();
    assertSameOrigin(request, hasCookie(request) ? 'the sign-in cookie' : "a proxy's sign-in");
    const ofCookie = this.ofCookie(request);
    if (ofCookie instanceof Grant) return ofCookie;
    if (ofCookie && !isForwarded()) throw ofCookie;
    const key = queryText(request, 'lease');
    const goesPastProxy = request.routeOptions.config.goesPastProxy ?? false;
    const forwarded = await identity?.grantOfForwarded(request.raw, { key, goesPastProxy });
    const grant = forwarded ?? (await identity?.grantOfJwt(jwt ?? '', key));
    if (!grant) throw missing();
    return grant;
  }
}
