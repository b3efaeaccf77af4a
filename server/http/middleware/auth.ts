// Lets a request in or refuses it, before any route sees it.

import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';

import { BASIC_CHALLENGE, basicSecretIn } from '../../access/basic.ts';
import { type Caller, callerOf, type Grant } from '../../access/grant.ts';
import { VisibleSources } from '../../access/visible-sources.ts';
import { Refusal } from '../../base/errors.ts';
import type { Services } from '../types.ts';
import { assertAllowedOrigin, assertSameOrigin } from './origin.ts';
import { pathTokenOf } from './path-token.ts';
import { COOKIE, type Security } from './security.ts';

declare module 'fastify' {
  interface FastifyRequest {
    /** Who makes the request. It is unset on a public route. */
    caller: Caller;
    /** The sources that the caller may see. Routes take sources from here, and never from the catalogue. */
    sources: VisibleSources;
  }
  interface FastifyContextConfig {
    /** The route also serves sources that are no longer listed, so it decides by itself whether the token reaches one. */
    isOfAnySource?: boolean;
  }
}

export const OF_ANY_SOURCE = { isOfAnySource: true };

/** Returns the id of the source that a request is about, if it is about one. */
export const sourceIdOf = ({ routeOptions, params }: FastifyRequest): string | undefined =>
  routeOptions.url?.includes('/sources/:id') ? (params as { id: string }).id : undefined;

const takes = (security: Security | undefined, name: 'query' | 'basic') => security?.some((scheme) => scheme[name]);

function explicitSecret({ headers, query, cookies, raw }: FastifyRequest, security: Security): string | undefined {
  const { token } = query as { token?: unknown };
  const inQuery = takes(security, 'query') && typeof token === 'string' ? token : undefined;
  const secret = headers.authorization?.match(/^Bearer +(\S+)$/i)?.[1] ?? inQuery;
  if (secret !== undefined || !takes(security, 'basic')) return secret;
  // Basic comes last, because a proxy in front may have a password of its own, which the browser sends along.
  return pathTokenOf(raw) ?? (cookies[COOKIE] === undefined ? basicSecretIn(headers.authorization) : undefined);
}

/**
 * Returns the challenges of a 401. FFmpeg and others send a password only once they are asked for it. A browser is not
 * asked, because it would prompt for one, and then send it along with the requests of other sites.
 */
export function challengesFor({ headers, routeOptions }: FastifyRequest): string[] {
  const isBrowser = headers['user-agent']?.startsWith('Mozilla/') || 'sec-fetch-site' in headers;
  const takesBasic = takes(routeOptions.schema?.security as Security | undefined, 'basic');
  return takesBasic && !isBrowser ? [BASIC_CHALLENGE, 'Bearer'] : ['Bearer'];
}

export function guardRoutes(app: FastifyInstance, { authenticator, catalogue, allowedOrigins }: Services): void {
  app.decorateRequest('caller');
  app.decorateRequest('sources');

  function grantOfCookie(request: FastifyRequest, reply: FastifyReply): Grant {
    const secret = request.cookies[COOKIE];
    if (secret === undefined)
      throw new Refusal('unauthenticated', 'a token is needed: send Authorization: Bearer TOKEN');
    assertSameOrigin(request);
    try {
      return authenticator.authenticate(secret, request.ip);
    } catch (error) {
      // An open page would keep sending a dead cookie, and each time would count as a guess.
      if (error instanceof Refusal && error.reason === 'unauthenticated') reply.clearCookie(COOKIE);
      throw error;
    }
  }

  function grantOf(request: FastifyRequest, reply: FastifyReply, security: Security): Grant {
    const secret = explicitSecret(request, security);
    if (secret === undefined) return grantOfCookie(request, reply);
    assertAllowedOrigin(request, allowedOrigins);
    // This header lets another site's <img> and <video> show the answer.
    reply.header('cross-origin-resource-policy', 'cross-origin');
    return authenticator.authenticate(secret, request.ip);
  }

  app.addHook('onRequest', async (request, reply) => {
    const security = request.routeOptions.schema?.security as Security | undefined;
    if (request.is404 || security?.length === 0) return;
    if (!security) throw new Error('the route has no rule');
    const grant = grantOf(request, reply, security);
    request.caller = callerOf(grant, request.ip, request.headers['user-agent']);
    request.sources = new VisibleSources(catalogue, grant);
    const sourceId = request.routeOptions.config.isOfAnySource ? undefined : sourceIdOf(request);
    // The URL may have a source's former id. Routes see only the id that the source is listed under.
    if (sourceId !== undefined) Object.assign(request.params as object, { id: request.sources.get(sourceId).id });
    for (const scope of security[0]?.bearer ?? []) grant.assertHas(scope);
  });
  // The token is checked again, because it may end while the request's body arrives, or while a camera starts for a
  // snapshot.
  app.addHook('preHandler', async ({ caller }) => caller?.grant.assertLive());
  app.addHook('onSend', async ({ caller, method }, reply) => {
    if (method === 'GET' && reply.statusCode < 300) caller?.grant.assertLive();
  });
}
