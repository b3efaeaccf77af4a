import { AudioChoice, RenditionChoice, SourceParams } from '../../../shared/sources.ts';
import { Type } from '../../../shared/typebox.ts';
import { PLAYLIST_TYPE } from '../../outputs/hls/viewer.ts';
import { HlsViewers, hlsTracksFor } from '../../outputs/hls/viewers.ts';
import { sendParts } from '../middleware/large-answers.ts';
import { assertAllowedOrigin } from '../middleware/origin.ts';
import { problems } from '../middleware/problems.ts';
import { PUBLIC } from '../middleware/security.ts';
import type { Routes } from '../types.ts';
import { AudioTrackChoice, binary, MEDIA_PROBLEMS, MEDIA_ROUTE } from './media-schema.ts';

export const hlsRoutes: Routes = async (app, { allowedOrigins, catalogue, clock, hub, sendBudget }) => {
  const viewers = new HlsViewers(hub, clock);
  app.addHook('preClose', async () => viewers.close());

  app.get(
    '/sources/:id/hls/index.m3u8',
    {
      schema: {
        ...MEDIA_ROUTE,
        summary: 'Start a stream of HLS. The answer comes once it can be played.',
        params: SourceParams,
        querystring: Type.Object({ audio: AudioChoice, audioTrack: AudioTrackChoice, rendition: RenditionChoice }),
        response: { 200: binary(PLAYLIST_TYPE, 'A playlist whose URLs need no token'), ...MEDIA_PROBLEMS },
      },
    },
    async ({ method, params, query, sources, caller }, reply) => {
      const { audio, audioTrack, rendition } = query;
      const request = { by: caller, sources, sourceId: params.id, audio, audioTrack, rendition };
      const hasLeft = new AbortController();
      reply.raw.once('close', () => reply.raw.writableFinished || hasLeft.abort());
      // Players probe with HEAD. That switches no camera on, and makes no viewer.
      if (method === 'HEAD') hlsTracksFor(request);
      const playlist = method === 'HEAD' ? '' : await viewers.open(request, hasLeft.signal);
      return reply.type(PLAYLIST_TYPE).send(Buffer.from(playlist));
    },
  );

  app.get(
    '/sources/:id/hls/:viewer/:file',
    {
      schema: {
        ...MEDIA_ROUTE,
        // Native players add neither a header nor the query to these URLs. The viewer's id is the secret.
        security: PUBLIC,
        summary: 'A playlist or a segment of a stream that index.m3u8 has started',
        params: Type.Object({ ...SourceParams.properties, viewer: Type.String(), file: Type.String() }),
        response: { 200: binary('video/mp4', 'The file'), ...problems('forbidden', 'not-found') },
      },
    },
    async (request, reply) => {
      const { id, viewer, file } = request.params;
      assertAllowedOrigin(request, allowedOrigins);
      const stream = viewers.find(catalogue.currentId(id), viewer);
      app.connections.admit(request, reply, stream.tokenId);
      const { type, parts } = await stream.file(file);
      return sendParts(reply.header('cross-origin-resource-policy', 'cross-origin'), type, parts, sendBudget);
    },
  );
};
