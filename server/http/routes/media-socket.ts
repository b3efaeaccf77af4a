import type { FastifyRequest } from 'fastify';
import { FRAME_FORMATS, type FrameFormat } from '../../../shared/frames.ts';
import { isAudio } from '../../../shared/kinds.ts';
import { AudioChoice, RenditionChoice, SourceParams } from '../../../shared/sources.ts';
import { Type } from '../../../shared/typebox.ts';
import { logUnlessRefusal, Refusal } from '../../base/errors.ts';
import { type StreamRequest, TcpStreams } from '../../outputs/tcp/streams.ts';
import type { TrackRequest } from '../../outputs/tracks.ts';
import { CLOSE_CODE, keepAlive, webSocketConnection } from '../../outputs/websocket/connection.ts';
import { WEBSOCKET_FORMATS } from '../../outputs/websocket/formats.ts';
import type { Routes } from '../types.ts';
import { AudioCodecChoice, MEDIA_PROBLEMS, MEDIA_ROUTE } from './media-schema.ts';
import { needsUpgrade } from './upgrade.ts';

type SocketRequest = FastifyRequest<{
  Params: { id: string };
  Querystring: { format?: FrameFormat } & Pick<TrackRequest, 'audio' | 'audioCodec' | 'rendition'>;
}>;

function streamRequestOf({ params, query, sources, caller }: SocketRequest): StreamRequest {
  const name = query.format ?? (isAudio(sources.get(params.id).kind) ? 'opus' : 'h264');
  const { audio, audioCodec, rendition } = query;
  return { by: caller, sources, sourceId: params.id, format: WEBSOCKET_FORMATS[name], audio, audioCodec, rendition };
}

export const mediaSocketRoutes: Routes = async (app, { hub, log }) => {
  const streams = new TcpStreams(hub, log);
  app.route({
    method: 'GET',
    url: '/sources/:id/ws',
    schema: {
      ...MEDIA_ROUTE,
      summary: 'WebSocket of encoded or raw frames',
      description: 'Each binary message is a 16-byte header and one frame. Text messages configure decoders.',
      params: SourceParams,
      querystring: Type.Object({
        format: Type.Optional(Type.Enum([...FRAME_FORMATS], { description: 'h264 by default, or opus for a sound' })),
        audio: AudioChoice,
        audioCodec: AudioCodecChoice,
        rendition: RenditionChoice,
      }),
      response: MEDIA_PROBLEMS,
    },
    preHandler: async (request) => {
      if (request.ws) await streams.prepare(streamRequestOf(request));
    },
    handler: needsUpgrade,
    wsHandler(webSocket, request) {
      try {
        streams.start(streamRequestOf(request as SocketRequest), webSocketConnection(webSocket, request.socket));
        keepAlive(webSocket);
      } catch (error) {
        // A Refusal here means that the source, the token or the last free place went away during the upgrade.
        logUnlessRefusal(log, error);
        webSocket.close(error instanceof Refusal ? CLOSE_CODE.tryAgainLater : CLOSE_CODE.internalError);
      }
    },
  });
};
