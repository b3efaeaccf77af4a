import { AudioChoice, RenditionChoice, SourceParams } from '../../../shared/sources.ts';
import { Type } from '../../../shared/typebox.ts';
import { openWhep, whepEndpointOf } from '../../outputs/webrtc/whep.ts';
import { webRtcCodecs } from '../../rtc/sdp/tracks.ts';
import { sourceIdOf } from '../middleware/auth.ts';
import { problems } from '../middleware/problems.ts';
import type { Routes } from '../types.ts';
import { MEDIA_ROUTE } from './media-schema.ts';
import { addSignalling, reachedBy } from './signalling.ts';

const PATH = '/sources/:id/whep';

export const whepRoutes: Routes = async (app, services) => {
  const endpointOf = (request: Parameters<typeof sourceIdOf>[0]) => whepEndpointOf(sourceIdOf(request) ?? '');
  const refusals = problems('unauthenticated', 'not-found');
  const whep = addSignalling(app, services, {
    name: 'WHEP',
    url: PATH,
    params: SourceParams,
    schema: MEDIA_ROUTE,
    refusals,
    endpointOf,
  });

  app.post(
    PATH,
    {
      ...whep.options,
      schema: {
        ...whep.schema,
        summary: 'Play a source over WebRTC (WHEP)',
        querystring: Type.Object({
          latency: Type.Optional(
            Type.Enum(['low', 'smooth'], {
              description: 'low asks the browser not to buffer the picture. It is the default where there is no sound',
            }),
          ),
          codec: Type.Optional(
            Type.Enum(webRtcCodecs('video'), { description: 'The codec for the picture, if the viewer offers it' }),
          ),
          chroma: Type.Optional(
            Type.Enum(['420', '444'], {
              description: 'With 444, coloured text stays sharp for a viewer that offers the profile High 4:4:4',
            }),
          ),
          audio: AudioChoice,
          rendition: RenditionChoice,
          token: Type.Optional(Type.String()),
        }),
        response: { ...whep.responses, ...problems('offline', 'unsupported', 'over-limit') },
      },
    },
    async (request, reply) => {
      const { params, query, body, sources, caller } = request;
      const opened = await openWhep(services, {
        by: caller,
        sourceId: params.id,
        sources,
        audio: query.audio,
        sdp: body,
        reached: reachedBy(request),
        latency: query.latency,
        rendition: query.rendition,
        codec: query.codec,
        chroma: query.chroma,
      });
      return whep.sendAnswer(request, reply, opened);
    },
  );
};
