import type { FastifyRequest } from 'fastify';
import type { Access } from '../access/access.ts';
import { Refusal } from '../errors.ts';

export const COOKIE = 'pipeglass_token';

export const SECURITY_SCHEMES = {
  bearer: { type: 'http', scheme: 'bearer' },
  cookie: { type: 'apiKey', in: 'cookie', name: COOKIE },
  query: { type: 'apiKey', in: 'query', name: 'token' },
} as const;

/** Values for a route's `schema.security`, which is both documented and enforced. A route without one gets `token`. */
export const SECURITY: Record<'none' | 'token' | 'tokenOrQuery', Record<string, string[]>[]> = {
  none: [],
  token: [{ bearer: [] }, { cookie: [] }],
  /** For what `<img>`, players and WebSockets open, since they cannot set a header. */
  tokenOrQuery: [{ bearer: [] }, { cookie: [] }, { query: [] }],
};

/** SameSite lets the cookie through from another port of this host, which may be anyone's page. */
export function assertSameOrigin({ headers }: FastifyRequest): void {
  const { origin, 'sec-fetch-site': site } = headers;
  const hosts = [headers.host, headers['x-forwarded-host']];
  const isOwn = site
    ? site === 'same-origin' || site === 'none'
    : origin === undefined || (URL.canParse(origin) && hosts.includes(new URL(origin).host));
  if (!isOwn) throw new Refusal('forbidden', "the sign-in cookie works only from the gateway's own pages");
}

export function assertAccepted(access: Access, token: string): void {
  if (!access.accepts(token)) throw new Refusal('unauthenticated', 'the token is not valid');
}

/** Runs before every request, so that a route is closed unless it says otherwise. */
export function authenticate(access: Access, request: FastifyRequest): void {
  const security = request.routeOptions.schema?.security ?? SECURITY.token;
  if (security.length === 0 || request.is404) return;

  const { token: inQuery } = request.query as { token?: unknown };
  const explicit =
    request.headers.authorization?.match(/^Bearer +(\S+)$/i)?.[1] ??
    (security.some((scheme) => 'query' in scheme) && typeof inQuery === 'string' ? inQuery : undefined);
  const token = explicit ?? request.cookies[COOKIE];
  if (token === undefined) throw new Refusal('unauthenticated', 'a token is needed: send Authorization: Bearer TOKEN');
  if (explicit === undefined) assertSameOrigin(request);
  assertAccepted(access, token);
}
