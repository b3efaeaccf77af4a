import { Type } from 'typebox';
import { AudioChoice, RenditionChoice, SourceParams } from '../../../shared/sources.ts';
import { MediaSender } from '../../outputs/webrtc/media-sender.ts';
import { readOffer, tracksOf } from '../../rtc/sdp/offer.ts';
import { select } from '../../sources/selection.ts';
import { sourceIdOf } from '../middleware/auth.ts';
import { problems } from '../middleware/problems.ts';
import type { Routes } from '../types.ts';
import { MEDIA_ROUTE } from './media-schema.ts';
import { addSignalling, reachedBy } from './signalling.ts';

const PATH = '/sources/:id/whep';

export const whepRoutes: Routes = async (app, services) => {
  const { rtc, sessions, media, log } = services;
  const endpointOf = (request: Parameters<typeof sourceIdOf>[0]) => `sources/${sourceIdOf(request)}`;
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
          audio: AudioChoice,
          rendition: RenditionChoice,
          token: Type.Optional(Type.String()),
        }),
        response: { ...whep.responses, ...problems('offline', 'unsupported') },
      },
    },
    async (request, reply) => {
      const { params, query, body, sources, caller } = request;
      const selection = select(sources, params.id, query.audio);
      sessions.assertAdmits(caller);
      const offer = readOffer(body, selection, query.latency);
      const addresses = await rtc.addressesFor(reachedBy(request));
      const sending = new MediaSender(
        tracksOf(offer).map((track) => ({ ...track, bestRung: query.rendition })),
        offer.cname,
        media,
      );
      const opened = rtc.open({ endpoint: endpointOf(request), offer, media: sending }, addresses);
      const { session } = opened;
      log.info({ source: params.id }, 'viewer joined');
      void session.closed.then((cause) => log.info({ source: params.id, cause }, 'viewer left'));
      sessions.add(caller, 'webrtc', {
        sourceIds: sending.sourceIds,
        sent: sending.sent,
        get link() {
          return sending.link;
        },
        closed: session.closed,
        close: (cause) => session.close(cause),
      });
      return whep.sendAnswer(request, reply, opened);
    },
  );
};
