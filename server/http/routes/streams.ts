import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { FastifyRequest } from 'fastify';
import { Type } from 'typebox';
import type { WebSocket } from 'ws';
import { FRAME_FORMATS, type FrameFormat } from '../../../shared/frames.ts';
import { isAudio } from '../../../shared/kinds.ts';
import { AudioChoice, RenditionChoice, SourceParams } from '../../../shared/sources.ts';
import { messageOf } from '../../base/errors.ts';
import { MJPEG_TYPE } from '../../outputs/mjpeg/mjpeg.ts';
import type { Sink } from '../../outputs/tcp/live-stream.ts';
import { type StreamRequest, Streams } from '../../outputs/tcp/streams.ts';
import type { Routes } from '../types.ts';
import { binary, MEDIA_PROBLEMS, MEDIA_ROUTE } from './media-schema.ts';
import { hangUp, keepAlive, needsUpgrade } from './websocket.ts';

const TRY_AGAIN_LATER = 1013;

/** Calls `write` for each part, with `onWritten` for the last. The parts are not copied into one. */
function writeParts(parts: Uint8Array[], onWritten: () => void, write: (part: Uint8Array, done?: () => void) => void) {
  for (const [index, part] of parts.entries()) write(part, index === parts.length - 1 ? onWritten : undefined);
}

const httpSink =
  (response: ServerResponse): Sink['write'] =>
  (message, onWritten) =>
    writeParts(typeof message === 'string' ? [Buffer.from(message)] : message, onWritten, (part, done) =>
      response.write(part, done),
    );

const webSocketSink =
  (socket: WebSocket): Sink['write'] =>
  (message, onWritten) =>
    typeof message === 'string'
      ? socket.send(message, onWritten)
      : writeParts(message, onWritten, (part, done) =>
          socket.send(part, { binary: true, fin: done !== undefined }, done),
        );

export const streamRoutes: Routes = async (app, { media, sessions, log }) => {
  const streams = new Streams(media);
  const sinkFor = ({ sourceId }: StreamRequest, socket: Socket, write: Sink['write']): Sink => ({
    write,
    abort(error) {
      if (!socket.destroyed) log.warn({ source: sourceId, cause: messageOf(error) }, 'ended a stream');
      socket.destroy();
    },
  });

  for (const [format, type, summary] of [
    ['stream.mjpeg', MJPEG_TYPE, 'Live multipart JPEG'],
    ['stream.mp4', 'video/mp4', 'Live fragmented MP4'],
  ] as const) {
    app.get(
      `/sources/:id/${format}`,
      {
        exposeHeadRoute: false,
        schema: {
          ...MEDIA_ROUTE,
          summary,
          params: SourceParams,
          querystring: Type.Object({ audio: AudioChoice }),
          response: { 200: binary(type, 'A stream that does not end'), ...MEDIA_PROBLEMS },
        },
      },
      async ({ params, query, socket, sources, caller }, reply) => {
        const request = { sources, sourceId: params.id, format, audio: query.audio };
        sessions.assertAdmits(caller);
        const { hasVideo } = await streams.prepare(request);
        sessions.assertAdmits(caller);
        const sink = sinkFor(request, socket, httpSink(reply.raw));
        sessions.add(
          caller,
          'http',
          streams.start(request, socket, sink, () => socket.destroy()),
        );
        // X-Accel-Buffering keeps nginx from holding frames back.
        reply.type(hasVideo ? type : 'audio/mp4').header('x-accel-buffering', 'no');
        reply.hijack();
        reply.raw.writeHead(200, reply.getHeaders() as OutgoingHttpHeaders);
        reply.raw.flushHeaders();
      },
    );
  }

  type SocketRequest = FastifyRequest<{
    Params: { id: string };
    Querystring: { format?: FrameFormat; audio?: string; rendition?: number };
  }>;
  const requestOf = ({ params, query, sources }: SocketRequest): StreamRequest => ({
    sources,
    sourceId: params.id,
    format: query.format ?? (isAudio(sources.get(params.id).kind) ? 'opus' : 'h264'),
    audio: query.audio,
    rendition: query.rendition,
  });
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
        rendition: RenditionChoice,
      }),
      response: MEDIA_PROBLEMS,
    },
    preHandler: async (request) => {
      sessions.assertAdmits(request.caller);
      if (request.ws) await streams.prepare(requestOf(request));
    },
    handler: needsUpgrade,
    wsHandler(socket, request) {
      try {
        const wanted = requestOf(request as SocketRequest);
        const sink = sinkFor(wanted, request.socket, webSocketSink(socket));
        sessions.add(
          request.caller,
          'websocket',
          streams.start(wanted, request.socket, sink, (cause) => hangUp(socket, cause)),
        );
        keepAlive(socket);
      } catch {
        socket.close(TRY_AGAIN_LATER); // the source or the token went away during the upgrade
      }
    },
  });
};
