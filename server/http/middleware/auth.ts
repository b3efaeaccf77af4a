// Lets a request in or refuses it, before any route sees it.

import type { FastifyInstance, FastifyRequest } from 'fastify';

import type { MidiSource } from '../../../shared/sources.ts';
import { BASIC_CHALLENGE } from '../../access/basic.ts';
import { type Caller, callerOf, type Grant } from '../../access/grant.ts';
import { VisibleSources } from '../../access/visible-sources.ts';
import { Refusal } from '../../base/errors.ts';
import type { Services } from '../types.ts';
import { Credentials, queryText } from './credentials.ts';
import { alternativesOf, type Security, takes } from './security.ts';

declare module 'fastify' {
  interface FastifyRequest {
    /** Who makes the request. It is unset on a public route. */
    caller: Caller;
    /** The sources that the caller may see. Routes take sources from here, and never from the catalogue. */
    sources: VisibleSources;
    /** It is set if the source in the URL is a MIDI port. */
    midiPort: MidiSource | undefined;
  }
  interface FastifyContextConfig {
    /** The route also serves sources that are no longer listed, so it decides by itself whether the token reaches one. */
    isOfAnySource?: boolean;
    /** The route also serves MIDI ports. */
    takesMidi?: boolean;
    /** The route gives no media, so the scope `status` opens it too. */
    isOfStatus?: boolean;
  }
}

export const OF_ANY_SOURCE = { isOfAnySource: true };
export const TAKES_MIDI = { takesMidi: true };
export const OF_STATUS = { isOfStatus: true };

/** Returns the id of the source that a request is about, if it is about one. */
export const sourceIdOf = ({ routeOptions, params }: FastifyRequest): string | undefined =>
  routeOptions.url?.includes('/sources/:id') ? (params as { id: string }).id : undefined;

/**
 * Returns the challenges of a 401. FFmpeg and others send a password only once they are asked for it. A browser is not
 * asked, because it would prompt for one, and then send it along with the requests of other sites.
 */
export function challengesFor({ headers, routeOptions }: FastifyRequest): string[] {
  const isBrowser = headers['user-agent']?.startsWith('Mozilla/') || 'sec-fetch-site' in headers;
  const takesBasic = takes(routeOptions.schema?.security as Security | undefined, 'basic');
  return takesBasic && !isBrowser ? [BASIC_CHALLENGE, 'Bearer'] : ['Bearer'];
}

export function guardRoutes(app: FastifyInstance, services: Services): void {
  const { catalogue, midiPorts, identity, sessions } = services;
  const credentials = new Credentials(services);
  app.decorateRequest('caller');
  app.decorateRequest('sources');
  app.decorateRequest('midiPort');

  /** Returns the source in the URL, if there is one. Throws a Refusal unless the grant may know of it. */
  function sourceIn(request: FastifyRequest, grant: Grant) {
    const { isOfAnySource, takesMidi } = request.routeOptions.config;
    const id = isOfAnySource ? undefined : sourceIdOf(request);
    if (id === undefined) return undefined;
    const port = catalogue.find(id) ? undefined : midiPorts.find(id);
    if (!port || !grant.lists(port)) return new VisibleSources(catalogue, grant, 'status').get(id);
    if (!takesMidi) throw new Refusal('unsupported', `source ${id} is a MIDI port, which has only its WebSocket`);
    request.midiPort = port;
    return port;
  }

  app.addHook('onRequest', async (request, reply) => {
    const security = request.routeOptions.schema?.security as Security | undefined;
    if (request.is404 || security?.length === 0) return;
    if (!security) throw new Error('the route has no rule');
    const whole = await credentials.grantOf(request, reply, security);
    request.caller = {
      ...callerOf(whole, request.ip, request.headers['user-agent']),
      leaseKey: queryText(request, 'lease'),
    };
    whole.assertHasRole();
    app.connections.admit(request, reply, whole.token.id);
    if (whole.token.signIn) identity?.users.noteRequest(request.caller);
    sessions.assertNotDisconnected(request.caller);
    const source = sourceIn(request, whole);
    // The URL may have a source's former id. Routes see only the id that the source is listed under.
    if (source) Object.assign(request.params as object, { id: source.id });
    const grant = whole.partFor(alternativesOf(security));
    const { isOfStatus } = request.routeOptions.config;
    if (source && !isOfStatus && !whole.sees(source))
      throw new Refusal('forbidden', `this needs a token with the scope ${source.kind} for source ${source.id}`);
    if (source && !isOfStatus && !grant.sees(source))
      throw new Refusal('forbidden', `no role allows this for source ${source.id}`);
    request.caller = { ...request.caller, grant };
    request.sources = new VisibleSources(catalogue, grant, isOfStatus ? 'status' : 'media');
  });
  // The token is checked again, because it may end while the request's body arrives, or while a camera starts for a
  // snapshot.
  app.addHook('preHandler', async ({ caller }) => caller?.grant.assertLive());
  app.addHook('onSend', async ({ caller, method }, reply) => {
    if (method === 'GET' && reply.statusCode < 300) caller?.grant.assertLive();
  });
}
