// WHEP, which shares its HTTP with WHIP (RFC 9725).
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Type } from 'typebox';
import { AudioChoice, SourceParams } from '../../shared/sources.ts';
import { Refusal } from '../errors.ts';
import { iceServerLinks } from '../rtc/ice-servers.ts';
import { readIceFragment } from '../rtc/offer.ts';
import type { Session } from '../rtc/session.ts';
import { select } from '../sources/selection.ts';
import { AUDITED_ELSEWHERE } from './audit-hooks.ts';
import { MEDIA_ROUTE } from './media-schema.ts';
import { problems } from './problems.ts';
import { PUBLIC } from './security.ts';
import type { Routes } from './types.ts';

const [SDP, FRAGMENT] = ['application/sdp', 'application/trickle-ice-sdpfrag'];
const [ENDPOINT, SESSION] = ['/sources/:id/whep', '/sources/:id/whep/:session'];
const MAX_BODY_BYTES = 64 * 1024;

const SessionParams = Type.Object({ ...SourceParams.properties, session: Type.String() });
const REFUSALS = problems('unauthenticated', 'not-found');

const text = (type: string, description: string) => ({ description, content: { [type]: { schema: Type.String() } } });

/** The options of a route whose body must be of that type. */
const taking = (type: string) => ({
  bodyLimit: MAX_BODY_BYTES,
  config: AUDITED_ELSEWHERE,
  async onRequest({ headers }: FastifyRequest) {
    if (headers['content-type']?.toLowerCase().startsWith(type)) return;
    throw new Refusal('wrong-type', `send it with Content-Type: ${type}`);
  },
});

const reachedBy = ({ hostname, socket }: FastifyRequest) => ({ hostname, localAddress: socket.localAddress ?? '' });

/** It names the ICE session, so a restart changes it. */
const etagOf = ({ ice }: Session) => `"${ice.ufrag}"`;

function assertCurrent(session: Session, ifMatch: string | undefined): void {
  if (ifMatch === undefined)
    throw new Refusal('unconditional', "send If-Match: the session's ETag, or * for an ICE restart");
  if (ifMatch.split(',').some((tag) => [etagOf(session), '*', '"*"'].includes(tag.trim()))) return;
  throw new Refusal('stale', 'If-Match is not the ETag of the current ICE session');
}

export const whepRoutes: Routes = async (app, { rtc, sessions, iceServers }) => {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser([SDP, FRAGMENT], { parseAs: 'string' }, (_request, body, done) => done(null, body));
  const withIceServers = ({ caller }: FastifyRequest, reply: FastifyReply) => {
    for (const link of iceServerLinks(iceServers, caller.grant.token)) reply.raw.appendHeader('link', link);
  };

  app.options(
    ENDPOINT,
    {
      config: { cors: { preflightContinue: true } },
      schema: {
        ...MEDIA_ROUTE,
        security: PUBLIC,
        summary: 'What WHEP takes, and the CORS preflight',
        params: SourceParams,
      },
    },
    async (_, reply) => reply.code(204).header('accept-post', SDP).send(),
  );

  app.get(
    ENDPOINT,
    {
      schema: {
        ...MEDIA_ROUTE,
        summary: 'The STUN and TURN servers, for a viewer that needs them before its offer',
        params: SourceParams,
        response: { 204: Type.Null({ description: 'Each is a Link header' }), ...REFUSALS },
      },
    },
    async (request, reply) => {
      withIceServers(request, reply);
      return reply.code(204).header('accept-post', SDP).send(null);
    },
  );

  app.post(
    ENDPOINT,
    {
      ...taking(SDP),
      schema: {
        ...MEDIA_ROUTE,
        summary: 'Play a source over WebRTC (WHEP)',
        consumes: [SDP],
        params: SourceParams,
        querystring: Type.Object({
          latency: Type.Optional(
            Type.Enum(['low', 'smooth'], {
              description: 'low (the default) asks the browser not to buffer a picture that has no sound',
            }),
          ),
          audio: AudioChoice,
          token: Type.Optional(Type.String()),
        }),
        body: Type.String({ description: 'The SDP offer' }),
        response: {
          201: text(SDP, 'The SDP answer. Location names the session, and Link any STUN and TURN servers.'),
          ...REFUSALS,
          ...problems('invalid', 'offline', 'wrong-type', 'unsupported', 'unavailable'),
        },
      },
    },
    async (request, reply) => {
      const { params, query, body, sources, caller } = request;
      const { latency = 'low', audio, token } = query;
      const selection = select(sources, params.id, audio);
      sessions.assertAdmits(caller);
      const { session, answer } = await rtc.open({
        sourceId: params.id,
        selection,
        sdp: body,
        reached: reachedBy(request),
        latency,
      });
      sessions.add(caller, 'webrtc', session);
      // Relative, so that it survives a proxy's prefix. A client that cannot set headers needs its token there too.
      const location = `whep/${session.id}${token ? `?${new URLSearchParams({ token })}` : ''}`;
      withIceServers(request, reply);
      return reply
        .code(201)
        .type(SDP)
        .headers({ location, etag: etagOf(session), 'accept-patch': FRAGMENT })
        .send(answer);
    },
  );

  app.patch(
    SESSION,
    {
      ...taking(FRAGMENT),
      schema: {
        ...MEDIA_ROUTE,
        summary: 'Trickle candidates, or with a new ufrag restart ICE',
        consumes: [FRAGMENT],
        params: SessionParams,
        body: Type.String({ description: 'An SDP fragment (RFC 8840)' }),
        response: {
          200: text(FRAGMENT, 'ICE was restarted. ETag is new.'),
          204: Type.Null({ description: 'Taken' }),
          ...REFUSALS,
          ...problems('invalid', 'stale', 'wrong-type', 'unconditional'),
        },
      },
    },
    async (request, reply) => {
      const session = rtc.find(request.params.id, request.params.session);
      assertCurrent(session, request.headers['if-match']);
      const ufrag = readIceFragment(request.body);
      if (!ufrag || ufrag === session.ice.remoteUfrag) return reply.code(204).send(null);
      const fragment = await rtc.restartIce(session, ufrag, reachedBy(request));
      return reply.type(FRAGMENT).header('etag', etagOf(session)).send(fragment);
    },
  );

  app.delete(
    SESSION,
    {
      config: AUDITED_ELSEWHERE,
      schema: {
        ...MEDIA_ROUTE,
        summary: 'End a WebRTC session',
        params: SessionParams,
        response: { 200: Type.Null({ description: 'Ended' }), ...REFUSALS },
      },
    },
    async ({ params }, reply) => {
      rtc.find(params.id, params.session).close('it ended its session');
      return reply.send(null);
    },
  );
};
