// The live streams that are the body of an HTTP response.
import type { OutgoingHttpHeaders } from 'node:http';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { AudioChoice, RenditionChoice, SourceParams } from '../../../shared/sources.ts';
import { Type } from '../../../shared/typebox.ts';
import { isAudioCodec } from '../../codecs/table.ts';
import { MJPEG_TYPE, mjpegStream } from '../../outputs/mjpeg/mjpeg.ts';
import { MP4_STREAM } from '../../outputs/mp4/mp4.ts';
import { httpConnection } from '../../outputs/tcp/connection.ts';
import { type StreamRequest, TcpStreams } from '../../outputs/tcp/streams.ts';
import { tracksFor } from '../../outputs/tracks.ts';
import type { Routes } from '../types.ts';
import {
  AudioCodecChoice,
  AudioTrackChoice,
  binary,
  JpegQuality,
  MaxFps,
  MaxWidth,
  MEDIA_PROBLEMS,
  MEDIA_ROUTE,
} from './media-schema.ts';

const MP4_TYPES = { type: 'video/mp4', soundType: 'audio/mp4' };

const MjpegQuery = Type.Object({
  audio: AudioChoice,
  rendition: RenditionChoice,
  fps: MaxFps,
  width: MaxWidth,
  quality: JpegQuality,
});

const schemaOf = (summary: string, type: string) => ({
  ...MEDIA_ROUTE,
  summary,
  params: SourceParams,
  response: { 200: binary(type, 'A stream that does not end'), ...MEDIA_PROBLEMS },
});

export const streamRoutes: Routes = async (app, services) => {
  const streams = new TcpStreams(services);

  /** `soundType` is the content type of a stream that has no picture. */
  async function send(
    { method, params, socket, sources, caller }: FastifyRequest<{ Params: { id: string } }>,
    reply: FastifyReply,
    choices: Omit<StreamRequest, 'by' | 'sources' | 'sourceId'>,
    { type, soundType = type }: { type: string; soundType?: string },
  ): Promise<void> {
    const request = { ...choices, by: caller, sources, sourceId: params.id };
    // Players probe with HEAD. That switches no camera on, and makes no viewer.
    const isProbe = method === 'HEAD';
    if (!isProbe) await streams.prepare(request);
    const tracks = isProbe ? tracksFor(request) : streams.start(request, httpConnection(reply.raw, socket)).tracks;
    const hasPicture = tracks.some(({ spec }) => !isAudioCodec(spec.codec));
    // X-Accel-Buffering keeps nginx from holding frames back.
    reply.type(hasPicture ? type : soundType).header('x-accel-buffering', 'no');
    reply.hijack();
    reply.raw.writeHead(200, reply.getHeaders() as OutgoingHttpHeaders);
    if (isProbe) reply.raw.end();
    else reply.raw.flushHeaders();
  }

  app.get(
    '/sources/:id/stream.mjpeg',
    { schema: { ...schemaOf('Live multipart JPEG', MJPEG_TYPE), querystring: MjpegQuery } },
    async (request, reply) => {
      const { audio, rendition, fps, width, quality } = request.query;
      const format = mjpegStream({ maxFps: fps, maxWidth: width, quality });
      await send(request, reply, { format, audio, rendition }, { type: MJPEG_TYPE });
    },
  );

  const querystring = Type.Object({
    audio: AudioChoice,
    audioCodec: AudioCodecChoice,
    audioTrack: AudioTrackChoice,
    rendition: RenditionChoice,
  });
  app.get(
    '/sources/:id/stream.mp4',
    { schema: { ...schemaOf('Live fragmented MP4', MP4_TYPES.type), querystring } },
    async (request, reply) => {
      const { audio, audioCodec, audioTrack, rendition } = request.query;
      await send(request, reply, { format: MP4_STREAM, audio, audioCodec, audioTrack, rendition }, MP4_TYPES);
    },
  );
};
