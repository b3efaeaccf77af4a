// Lets a request in or refuses it, before any route sees it.
import rateLimit from '@fastify/rate-limit';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { TOO_MANY_GUESSES } from '../../../shared/causes.ts';
import type { Access } from '../../access/access.ts';
import type { Caller, Grant } from '../../access/grant.ts';
import { VisibleSources } from '../../access/visible-sources.ts';
import { Refusal } from '../../base/errors.ts';
import type { Services } from '../types.ts';
import { assertAllowedOrigin, assertSameOrigin } from './origin.ts';
import { COOKIE, type Security } from './security.ts';

declare module 'fastify' {
  interface FastifyRequest {
    /** Unset on a public route. */
    caller: Caller;
    /** Routes take sources from here, and never from the catalogue. */
    sources: VisibleSources;
  }
  interface FastifyInstance {
    /** The live grant that has this secret. Throws a Refusal, and counts a wrong one against the address. */
    identify(request: FastifyRequest, secret: string): Promise<Grant>;
  }
}

const GUESSES = { max: 20, timeWindow: 60_000 };
const MAX_KNOWN_ADDRESSES = 1000;
const MAX_USER_AGENT_LENGTH = 200;

/**
 * A generated token cannot be guessed, so it works whatever else comes from its address. One that a person chose is
 * refused like a wrong one while its address is held back, unless it has been used from there before.
 */
function identifier(app: FastifyInstance, access: Access): FastifyInstance['identify'] {
  const countGuess = app.createRateLimit(GUESSES);
  const knownAddresses = new Set<string>();
  return async (request, secret) => {
    const grant = access.find(secret);
    if (!grant || (grant.isGuessable && !knownAddresses.has(request.ip))) {
      const limit = await countGuess(request);
      if (!limit.isAllowed && limit.isExceeded) {
        throw new Refusal('too-many', TOO_MANY_GUESSES);
      }
      if (!grant) throw new Refusal('unauthenticated', 'the token is not valid');
      if (knownAddresses.size < MAX_KNOWN_ADDRESSES) knownAddresses.add(request.ip);
    }
    grant.assertLive();
    return grant;
  };
}

/** The id of the source that a request is about. */
export const sourceIdOf = ({ routeOptions, params }: FastifyRequest): string | undefined =>
  routeOptions.url?.includes('/sources/:id') ? (params as { id: string }).id : undefined;

function explicitSecret({ headers, query }: FastifyRequest, security: Security): string | undefined {
  const { token } = query as { token?: unknown };
  const inQuery = security.some((scheme) => scheme.query) && typeof token === 'string' ? token : undefined;
  return headers.authorization?.match(/^Bearer +(\S+)$/i)?.[1] ?? inQuery;
}

export async function guardRoutes(app: FastifyInstance, { access, catalogue, allowedOrigins }: Services) {
  await app.register(rateLimit, { global: false });
  app.decorate('identify', identifier(app, access));
  app.decorateRequest('caller');
  app.decorateRequest('sources');

  async function grantOf(request: FastifyRequest, reply: FastifyReply, security: Security): Promise<Grant> {
    const [explicit, cookie] = [explicitSecret(request, security), request.cookies[COOKIE]];
    if (explicit !== undefined) {
      assertAllowedOrigin(request, allowedOrigins);
      reply.header('cross-origin-resource-policy', 'cross-origin'); // for another site's <img> and <video>
      return app.identify(request, explicit);
    }
    if (cookie === undefined)
      throw new Refusal('unauthenticated', 'a token is needed: send Authorization: Bearer TOKEN');
    assertSameOrigin(request);
    return app.identify(request, cookie).catch((refusal: Refusal) => {
      if (refusal.reason === 'unauthenticated') reply.clearCookie(COOKIE); // or an open page would keep guessing
      throw refusal;
    });
  }

  app.addHook('onRequest', async (request, reply) => {
    const security = request.routeOptions.schema?.security as Security | undefined;
    if (request.is404 || security?.length === 0) return;
    if (!security) throw new Error('the route has no rule');
    const grant = await grantOf(request, reply, security);
    const userAgent = request.headers['user-agent']?.slice(0, MAX_USER_AGENT_LENGTH) ?? null;
    request.caller = { grant, address: request.ip, userAgent };
    request.sources = new VisibleSources(catalogue, grant);
    const sourceId = sourceIdOf(request);
    // Routes see only the id that the source is listed under, also when the URL has its former one.
    if (sourceId !== undefined) Object.assign(request.params as object, { id: request.sources.get(sourceId).id });
    for (const scope of security[0]?.bearer ?? []) grant.assertHas(scope);
  });
  // A token may end while its request's body is on its way, or while a camera starts for its snapshot.
  app.addHook('preHandler', async ({ caller }) => caller?.grant.assertLive());
  app.addHook('onSend', async ({ caller, method }, reply) => {
    if (method === 'GET' && reply.statusCode < 300) caller?.grant.assertLive();
  });
}
