// The live streams that are the body of an HTTP response.
import type { OutgoingHttpHeaders } from 'node:http';
import { AudioChoice, SourceParams } from '../../../shared/sources.ts';
import { Type } from '../../../shared/typebox.ts';
import { isAudioCodec } from '../../codecs/table.ts';
import { MJPEG_STREAM, MJPEG_TYPE } from '../../outputs/mjpeg/mjpeg.ts';
import { MP4_STREAM } from '../../outputs/mp4/mp4.ts';
import { httpConnection } from '../../outputs/tcp/connection.ts';
import { type StreamFormat, TcpStreams, tracksFor } from '../../outputs/tcp/streams.ts';
import type { Routes } from '../types.ts';
import { binary, MEDIA_PROBLEMS, MEDIA_ROUTE } from './media-schema.ts';

interface StreamRoute {
  /** The last part of the path. */
  file: string;
  summary: string;
  format: StreamFormat;
  type: string;
  /** The content type of a stream that has no picture. */
  soundType?: string;
}

const STREAM_ROUTES: StreamRoute[] = [
  { file: 'stream.mjpeg', summary: 'Live multipart JPEG', format: MJPEG_STREAM, type: MJPEG_TYPE },
  { file: 'stream.mp4', summary: 'Live fragmented MP4', format: MP4_STREAM, type: 'video/mp4', soundType: 'audio/mp4' },
];

export const streamRoutes: Routes = async (app, { hub, log }) => {
  const streams = new TcpStreams(hub, log);
  for (const { file, summary, format, type, soundType = type } of STREAM_ROUTES) {
    app.get(
      `/sources/:id/${file}`,
      {
        schema: {
          ...MEDIA_ROUTE,
          summary,
          params: SourceParams,
          querystring: Type.Object({ audio: AudioChoice }),
          response: { 200: binary(type, 'A stream that does not end'), ...MEDIA_PROBLEMS },
        },
      },
      async ({ method, params, query, socket, sources, caller }, reply) => {
        const request = { by: caller, sources, sourceId: params.id, format, audio: query.audio };
        // Players probe with HEAD. That switches no camera on, and makes no viewer.
        const isProbe = method === 'HEAD';
        if (!isProbe) await streams.prepare(request);
        const tracks = isProbe ? tracksFor(request) : streams.start(request, httpConnection(reply.raw, socket));
        const hasPicture = tracks.some(({ spec }) => !isAudioCodec(spec.codec));
        // X-Accel-Buffering keeps nginx from holding frames back.
        reply.type(hasPicture ? type : soundType).header('x-accel-buffering', 'no');
        reply.hijack();
        reply.raw.writeHead(200, reply.getHeaders() as OutgoingHttpHeaders);
        if (isProbe) reply.raw.end();
        else reply.raw.flushHeaders();
      },
    );
  }
};
