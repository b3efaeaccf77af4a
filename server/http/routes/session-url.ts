// The URL of a WHEP or WHIP session, also for clients that misread a relative `Location`.
import type { FastifyRequest } from 'fastify';
import type { RtcServer } from '../../rtc/server.ts';

const PREFIX = /^(\/[\w.~%-]+)+\/?$/;
const MISREAD_PATH = /^\/(?:whip|whep)\/([\w-]+)(?:\?|$)/;

/** Returns the prefix that a proxy says it has stripped. */
function strippedPrefixOf({ headers, ips = [] }: FastifyRequest): string | undefined {
  // Fastify lists addresses beyond the socket's own only if the socket's peer is a trusted proxy.
  const prefix = ips.length > 1 ? headers['x-forwarded-prefix'] : undefined;
  return typeof prefix === 'string' && PREFIX.test(prefix) ? prefix.replace(/\/$/, '') : undefined;
}

/**
 * Returns the `Location` of a new session. It is relative, so that it works behind any proxy's prefix. A publisher whose
 * proxy names its prefix gets a whole URL instead, because that is the only form in which OBS keeps a prefix.
 */
export function locationOf(request: FastifyRequest, protocol: string, id: string): string {
  // A client that cannot set headers needs its token here too.
  const { token } = request.query as { token?: string };
  const query = token ? `?${new URLSearchParams({ token })}` : '';
  const prefix = protocol === 'whip' ? strippedPrefixOf(request) : undefined;
  if (prefix === undefined) return `${protocol}/${id}${query}`;
  const [path] = request.url.split('?');
  return `${request.protocol}://${request.host}${prefix}${path}/${id}${query}`;
}

/**
 * OBS takes a relative `Location` for the whole path, and so sends its DELETE to `/whip/ID`. This turns such a URL into
 * the session's real one, where the usual checks apply. It returns any other URL as it is.
 */
export function mendSessionUrl(url: string, apiPrefix: string, rtc: RtcServer): string {
  const id = url.match(MISREAD_PATH)?.[1];
  const endpoint = id && rtc.endpointOf(id);
  return endpoint ? `${apiPrefix}/${endpoint}${url}` : url;
}
