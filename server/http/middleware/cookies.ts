// The dashboard's cookies.
import type { FastifyReply, FastifyRequest } from 'fastify';

/** Release 0.1.0 put the token itself into this cookie. It is still taken, and never set. */
export const TOKEN_COOKIE = 'pipeglass_token';

/**
 * Browsers share cookies among all ports of a host, so the name has the ports in it: the one in the browser's URL, and the
 * gateway's own. A container or a proxy may make either the same for two gateways.
 */
const signInCookieName = ({ port, socket }: FastifyRequest) => `pipeglass_${Number(port) || 0}_${socket.localPort}`;

export const signInSecretOf = (request: FastifyRequest): string | undefined =>
  request.cookies[signInCookieName(request)];

export const hasCookie = (request: FastifyRequest): boolean =>
  (signInSecretOf(request) ?? request.cookies[TOKEN_COOKIE]) !== undefined;

/** The cookie has no path, so the browser takes that of `/signin`. That includes a proxy's prefix, which we may not know. */
export const setSignInCookie = (reply: FastifyReply, secret: string, maxAge: number): FastifyReply =>
  reply.setCookie(signInCookieName(reply.request), secret, {
    httpOnly: true,
    sameSite: 'strict',
    secure: 'auto',
    maxAge,
  });
