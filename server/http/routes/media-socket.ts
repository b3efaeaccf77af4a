import type { FastifyRequest } from 'fastify';
import type { WebSocket } from 'ws';
import { FRAME_FORMATS, NEXT_PICTURE } from '../../../shared/frames.ts';
import { isAudio } from '../../../shared/kinds.ts';
import { AudioChoice, RenditionChoice, SourceParams } from '../../../shared/sources.ts';
import { type Static, Type } from '../../../shared/typebox.ts';
import { logUnlessRefusal, Refusal } from '../../base/errors.ts';
import type { MidiConsumer } from '../../hub/midi/consumer.ts';
import { type StreamRequest, TcpStreams } from '../../outputs/tcp/streams.ts';
import { tracksFor } from '../../outputs/tracks.ts';
import { CLOSE_CODE, hangUp, keepAlive, webSocketConnection } from '../../outputs/websocket/connection.ts';
import { socketFormat } from '../../outputs/websocket/formats.ts';
import { sendMidi } from '../../outputs/websocket/midi.ts';
import { Presence } from '../../outputs/websocket/presence.ts';
import { TAKES_MIDI } from '../middleware/auth.ts';
import type { Routes } from '../types.ts';
import {
  AudioCodecChoice,
  AudioTrackChoice,
  JpegQuality,
  MaxFps,
  MaxWidth,
  MEDIA_PROBLEMS,
  MEDIA_ROUTE,
} from './media-schema.ts';
import { needsUpgrade } from './upgrade.ts';

/** A MIDI port's stream has `ump` frames among its `midi` ones, so that is nothing to ask for. */
const FORMATS = FRAME_FORMATS.filter((format) => format !== 'ump');

const yesOrNo = (description: string) => Type.Optional(Type.Enum(['1', 'true', '0', 'false'], { description }));
const isYes = (text: string | undefined) => text === '1' || text === 'true';

const SocketQuery = Type.Object({
  format: Type.Optional(Type.Enum(FORMATS, { description: 'h264 by default, opus for a sound, midi for a MIDI port' })),
  audio: AudioChoice,
  audioCodec: AudioCodecChoice,
  audioTrack: AudioTrackChoice,
  rendition: RenditionChoice,
  fps: MaxFps,
  width: MaxWidth,
  quality: JpegQuality,
  pull: yesOrNo(`For whole pictures: each text message ${NEXT_PICTURE} is answered with the newest`),
  clock: yesOrNo('Text messages say how capture times map to the wall clock'),
});

type SocketRequest = FastifyRequest<{ Params: { id: string }; Querystring: Static<typeof SocketQuery> }>;

function streamRequestOf({ params, query, sources, caller }: SocketRequest): StreamRequest {
  const name = query.format ?? (isAudio(sources.get(params.id).kind) ? 'opus' : 'h264');
  if (name === 'midi') throw new Refusal('unsupported', `source ${params.id} is no MIDI port`);
  const { audio, audioCodec, audioTrack, rendition, fps, width, quality } = query;
  const format = socketFormat(name, { fps, width, quality, isPulled: isYes(query.pull), hasClock: isYes(query.clock) });
  return { by: caller, sources, sourceId: params.id, format, audio, audioCodec, audioTrack, rendition };
}

export const mediaSocketRoutes: Routes = async (app, services) => {
  const { catalogue, midi, midiPorts, sessions, sendBudget, log } = services;
  const streams = new TcpStreams(services);
  const midiConsumers = new WeakMap<FastifyRequest, MidiConsumer>();
  const presence = new Presence();
  catalogue.on('event', ({ source }) => presence.note(source.id, source.online));
  midiPorts.on('event', ({ port }) => presence.note(port.id, port.online));

  /** The port is captured before the upgrade, so that a viewer gets every event from the moment that its socket opens. */
  async function prepareMidi(request: SocketRequest): Promise<void> {
    const { params, query, caller, socket } = request;
    if ((query.format ?? 'midi') !== 'midi')
      throw new Refusal('unsupported', `source ${params.id} has only the format midi`);
    const consumer = await midi.openViewer(params.id, caller);
    const leave = () => consumer.close('the viewer has left');
    if (socket.destroyed) leave();
    socket.once('close', leave);
    midiConsumers.set(request, consumer);
  }

  function startStream(webSocket: WebSocket, request: SocketRequest): void {
    const connection = webSocketConnection(webSocket, request.socket);
    const { consumer, sink, pulled } = streams.start(streamRequestOf(request), connection);
    presence.add(consumer, (text) => sink.write(text, () => {}));
    if (!pulled) return;
    webSocket.on('message', (data) => {
      if (String(data).trim() === NEXT_PICTURE) pulled.ask();
      else consumer.close(`with pull, the only message to send is the text ${NEXT_PICTURE}`);
    });
  }

  function startMidi(webSocket: WebSocket, consumer: MidiConsumer, { query }: SocketRequest): void {
    const queue = sendMidi(consumer, webSocket, sendBudget, isYes(query.clock));
    presence.add(consumer, (text) => queue.write(text));
  }

  app.route({
    method: 'GET',
    url: '/sources/:id/ws',
    config: TAKES_MIDI,
    schema: {
      ...MEDIA_ROUTE,
      summary: 'WebSocket of encoded or raw frames',
      description: 'Each binary message is a 16-byte header and one frame. Text messages are JSON.',
      params: SourceParams,
      querystring: SocketQuery,
      response: MEDIA_PROBLEMS,
    },
    preHandler: async (request) => {
      if (request.ws) await (request.midiPort ? prepareMidi(request) : streams.prepare(streamRequestOf(request)));
    },
    // A browser does not show why a WebSocket was refused. A plain request to the same URL gets the cause.
    handler(request) {
      if (!request.midiPort) tracksFor(streamRequestOf(request));
      sessions.assertAdmits(request.caller);
      needsUpgrade();
    },
    wsHandler(webSocket, request) {
      try {
        const consumer = midiConsumers.get(request);
        if (consumer) startMidi(webSocket, consumer, request as SocketRequest);
        else startStream(webSocket, request as SocketRequest);
        keepAlive(webSocket);
      } catch (error) {
        // A Refusal here means that the source, the token or the last free place went away during the upgrade.
        logUnlessRefusal(log, error);
        if (error instanceof Refusal) hangUp(webSocket, error.message, CLOSE_CODE.tryAgainLater);
        else webSocket.close(CLOSE_CODE.internalError);
      }
    },
  });
};
