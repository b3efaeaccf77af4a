import type { FastifyRequest } from 'fastify';
import { Refusal } from '../../base/errors.ts';

function isOwnPage({ headers }: FastifyRequest): boolean {
  const { origin, 'sec-fetch-site': site } = headers;
  if (site) return site === 'same-origin' || site === 'none';
  const hosts = [headers.host, headers['x-forwarded-host']];
  return origin === undefined || (URL.canParse(origin) && hosts.includes(new URL(origin).host));
}

/**
 * Refuses the cookie, or a proxy's sign-in, from any page but the gateway's own. SameSite alone lets it through from another port of this
 * host, which may be anybody's page.
 */
export function assertSameOrigin(request: FastifyRequest, what = 'the sign-in cookie'): void {
  if (!isOwnPage(request)) throw new Refusal('forbidden', `${what} works only from the gateway's own pages`);
}

/**
 * Enforces `--allow-origin`. CORS alone would not: it does not cover WebSockets, and for other requests it only hides
 * the answer. An empty list allows every site.
 */
export function assertAllowedOrigin(request: FastifyRequest, allowed: readonly string[]): void {
  const { origin } = request.headers;
  if (origin === undefined || allowed.length === 0 || allowed.includes(origin) || isOwnPage(request)) return;
  throw new Refusal('forbidden', 'pages of that site may not use this gateway: see --allow-origin');
}
