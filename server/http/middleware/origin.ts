import type { FastifyRequest } from 'fastify';
import { Refusal } from '../../base/errors.ts';

function isOwnPage({ headers }: FastifyRequest): boolean {
  const { origin, 'sec-fetch-site': site } = headers;
  if (site) return site === 'same-origin' || site === 'none';
  const hosts = [headers.host, headers['x-forwarded-host']];
  return origin === undefined || (URL.canParse(origin) && hosts.includes(new URL(origin).host));
}

/** SameSite lets the cookie through from another port of this host, which may be anyone's page. */
export function assertSameOrigin(request: FastifyRequest): void {
  if (!isOwnPage(request)) throw new Refusal('forbidden', "the sign-in cookie works only from the gateway's own pages");
}

/** CORS does not cover WebSockets, and hides only the answer to anything else. With no list, every site is allowed. */
export function assertAllowedOrigin(request: FastifyRequest, allowed: readonly string[]): void {
  const { origin } = request.headers;
  if (origin === undefined || allowed.length === 0 || allowed.includes(origin) || isOwnPage(request)) return;
  throw new Refusal('forbidden', 'pages of that site may not use this gateway: see --allow-origin');
}
