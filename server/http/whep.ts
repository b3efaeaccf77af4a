import { Type } from 'typebox';
import { AudioChoice, SourceParams } from '../../shared/sources.ts';
import { Refusal } from '../errors.ts';
import { select } from '../sources/selection.ts';
import { AUDITED_ELSEWHERE } from './audit-hooks.ts';
import { MEDIA_ROUTE } from './media-schema.ts';
import { problems } from './problems.ts';
import type { Routes } from './types.ts';

const SDP = 'application/sdp';
const MAX_OFFER_BYTES = 64 * 1024;

export const whepRoutes: Routes = async (app, { rtc, sessions }) => {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser(SDP, { parseAs: 'string' }, (_request, body, done) => done(null, body));

  app.post(
    '/sources/:id/whep',
    {
      bodyLimit: MAX_OFFER_BYTES,
      config: AUDITED_ELSEWHERE,
      onRequest: async ({ headers }) => {
        if (headers['content-type']?.toLowerCase().startsWith(SDP)) return;
        throw new Refusal('wrong-type', `send the offer with Content-Type: ${SDP}`);
      },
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
          201: {
            description: 'The SDP answer. Location names the session.',
            content: { [SDP]: { schema: Type.String() } },
          },
          ...problems('invalid', 'unauthenticated', 'not-found', 'offline', 'wrong-type', 'unsupported', 'unavailable'),
        },
      },
    },
    async ({ params, query: { latency = 'low', audio, token }, body, socket, sources, caller }, reply) => {
      const { session, answer } = await rtc.open({
        sourceId: params.id,
        selection: select(sources, params.id, audio),
        sdp: body,
        reachedAt: socket.localAddress ?? '',
        latency,
      });
      sessions.add(caller, 'webrtc', session);
      const { id } = session;
      // Relative, so that it survives a proxy's prefix. A client that cannot set headers needs its token there too.
      const location = `whep/${id}${token ? `?${new URLSearchParams({ token })}` : ''}`;
      return reply
        .code(201)
        .type(SDP)
        .headers({ location, etag: `"${id}"` })
        .send(answer);
    },
  );

  app.delete(
    '/sources/:id/whep/:session',
    {
      config: AUDITED_ELSEWHERE,
      schema: {
        ...MEDIA_ROUTE,
        summary: 'End a WebRTC session',
        params: Type.Object({ ...SourceParams.properties, session: Type.String() }),
        response: { 200: Type.Null({ description: 'Ended' }), ...problems('unauthenticated', 'not-found') },
      },
    },
    async ({ params }, reply) => {
      rtc.end(params.id, params.session);
      return reply.send(null);
    },
  );
};
