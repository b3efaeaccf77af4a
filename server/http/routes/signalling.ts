// The routes that WHEP and WHIP (RFC 9725) have in common, which are all but the POST of the offer.
import type { FastifyReply, FastifyRequest } from 'fastify';
import { type TObject, Type } from '../../../shared/typebox.ts';
import { Refusal } from '../../base/errors.ts';
import { iceServerLinks } from '../../rtc/ice/servers.ts';
import type { PeerConnection } from '../../rtc/peer-connection.ts';
import { readIceFragment } from '../../rtc/sdp/offer.ts';
import type { OpenedPeer } from '../../rtc/server.ts';
import { AUDITED_ELSEWHERE } from '../middleware/audit.ts';
import { problems } from '../middleware/problems.ts';
import { PUBLIC, type Security } from '../middleware/security.ts';
import type { Routes, Services } from '../types.ts';
import { locationOf } from './session-url.ts';

const SDP = 'application/sdp';
const FRAGMENT = 'application/trickle-ice-sdpfrag';
const MAX_BODY_BYTES = 64 * 1024;

const text = (type: string, description: string) => ({ description, content: { [type]: { schema: Type.String() } } });

/** Returns the options of a route whose body must be of that type. */
const taking = (type: string) => ({
  bodyLimit: MAX_BODY_BYTES,
  config: AUDITED_ELSEWHERE,
  async onRequest({ headers }: FastifyRequest) {
    if (headers['content-type']?.toLowerCase().startsWith(type)) return;
    throw new Refusal('wrong-type', `send it with Content-Type: ${type}`);
  },
});

export const reachedBy = ({ hostname, socket }: FastifyRequest) => ({
  hostname,
  localAddress: socket.localAddress ?? '',
});

const sessionIdOf = ({ params }: FastifyRequest) => (params as { session: string }).session;

/** The ETag names the ICE session, so an ICE restart changes it. */
const etagOf = ({ ice }: PeerConnection) => `"${ice.ufrag}"`;

function assertCurrent(peer: PeerConnection, ifMatch: string | undefined): void {
  if (ifMatch === undefined)
    throw new Refusal('unconditional', "send If-Match: the session's ETag, or * for an ICE restart");
  if (ifMatch.split(',').some((tag) => [etagOf(peer), '*', '"*"'].includes(tag.trim()))) return;
  throw new Refusal('stale', 'If-Match is not the ETag of the current ICE session');
}

export interface Protocol<Params extends TObject> {
  name: 'WHEP' | 'WHIP';
  url: string;
  params: Params;
  schema: { tags: string[]; security: Security };
  refusals: ReturnType<typeof problems>;
  /** Returns the name under which the request's peer connections are filed. */
  endpointOf(request: FastifyRequest): string;
}

/** Adds all routes but the POST. Returns the options and schemas for the POST, and a function that sends its answer. */
export function addSignalling<Params extends TObject>(
  app: Parameters<Routes>[0],
  { rtc, iceServers }: Services,
  { name, url, params, schema, refusals, endpointOf }: Protocol<Params>,
) {
  const sessionSchema = { ...schema, params: Type.Object({ ...params.properties, session: Type.String() }) };
  const peerOf = (request: FastifyRequest) => rtc.find(endpointOf(request), sessionIdOf(request));
  const withIceServers = ({ caller }: FastifyRequest, reply: FastifyReply) => {
    for (const link of iceServerLinks(iceServers, caller.grant.token)) reply.raw.appendHeader('link', link);
  };
  app.removeAllContentTypeParsers();
  app.addContentTypeParser([SDP, FRAGMENT], { parseAs: 'string' }, (_request, body, done) => done(null, body));

  app.options(
    url,
    {
      config: { cors: { preflightContinue: true } },
      schema: {
        ...schema,
        security: PUBLIC,
        summary: `What ${name} takes, and the CORS preflight`,
        params: params as TObject,
      },
    },
    async (_, reply) => reply.code(204).header('accept-post', SDP).send(),
  );

  app.get(
    url,
    {
      schema: {
        ...schema,
        summary: 'The STUN and TURN servers, for a client that needs them before its offer',
        params: params as TObject,
        response: { 204: Type.Null({ description: 'Each is a Link header' }), ...refusals },
      },
    },
    async (request, reply) => {
      withIceServers(request, reply);
      return reply.code(204).header('accept-post', SDP).send(null);
    },
  );

  app.patch(
    `${url}/:session`,
    {
      ...taking(FRAGMENT),
      schema: {
        ...sessionSchema,
        summary: 'Trickle candidates, or with a new ufrag restart ICE',
        consumes: [FRAGMENT],
        body: Type.String({ description: 'An SDP fragment (RFC 8840)' }),
        response: {
          200: text(FRAGMENT, 'ICE was restarted. ETag is new.'),
          204: Type.Null({ description: 'Taken' }),
          ...refusals,
          ...problems('invalid', 'stale', 'wrong-type', 'unconditional'),
        },
      },
    },
    async (request, reply) => {
      const peer = peerOf(request);
      assertCurrent(peer, request.headers['if-match']);
      const ufrag = readIceFragment(request.body);
      if (!ufrag || ufrag === peer.ice.remoteUfrag) return reply.code(204).send(null);
      const fragment = await rtc.restartIce(peer, ufrag, reachedBy(request));
      return reply.type(FRAGMENT).header('etag', etagOf(peer)).send(fragment);
    },
  );

  app.delete(
    `${url}/:session`,
    {
      config: AUDITED_ELSEWHERE,
      schema: {
        ...sessionSchema,
        summary: 'End a WebRTC session',
        response: { 200: Type.Null({ description: 'Ended' }), ...refusals },
      },
    },
    async (request, reply) => {
      rtc.end(endpointOf(request), sessionIdOf(request));
      return reply.send(null);
    },
  );

  return {
    options: { ...taking(SDP), config: { ...AUDITED_ELSEWHERE, goesPastProxy: true } },
    schema: { ...schema, params, consumes: [SDP], body: Type.String({ description: 'The SDP offer' }) },
    responses: {
      201: text(SDP, 'The SDP answer. Location names the session, and Link any STUN and TURN servers.'),
      ...refusals,
      ...problems('invalid', 'wrong-type', 'unavailable'),
    },
    sendAnswer(request: FastifyRequest, reply: FastifyReply, { peer, answer }: OpenedPeer) {
      const location = locationOf(request, name.toLowerCase(), peer.id);
      withIceServers(request, reply);
      return reply
        .code(201)
        .type(SDP)
        .headers({ location, etag: etagOf(peer), 'accept-patch': FRAGMENT })
        .send(answer);
    },
  };
}
