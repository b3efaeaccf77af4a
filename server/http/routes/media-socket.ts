import type { FastifyRequest } from 'fastify';
import { FRAME_FORMATS } from '../../../shared/frames.ts';
import { isAudio } from '../../../shared/kinds.ts';
import { AudioChoice, RenditionChoice, SourceParams } from '../../../shared/sources.ts';
import { Type } from '../../../shared/typebox.ts';
import { logUnlessRefusal, Refusal } from '../../base/errors.ts';
import type { MidiConsumer } from '../../hub/midi/consumer.ts';
import { type StreamRequest, TcpStreams } from '../../outputs/tcp/streams.ts';
import type { TrackRequest } from '../../outputs/tracks.ts';
import { CLOSE_CODE, keepAlive, webSocketConnection } from '../../outputs/websocket/connection.ts';
import { type MediaFormat, WEBSOCKET_FORMATS } from '../../outputs/websocket/formats.ts';
import { sendMidi } from '../../outputs/websocket/midi.ts';
import { TAKES_MIDI } from '../middleware/auth.ts';
import type { Routes } from '../types.ts';
import { AudioCodecChoice, MEDIA_PROBLEMS, MEDIA_ROUTE } from './media-schema.ts';
import { needsUpgrade } from './upgrade.ts';

/** A MIDI port's stream has `ump` frames among its `midi` ones, so that is nothing to ask for. */
const FORMATS = FRAME_FORMATS.filter((format) => format !== 'ump');

type SocketRequest = FastifyRequest<{
  Params: { id: string };
  Querystring: { format?: MediaFormat | 'midi' } & Pick<TrackRequest, 'audio' | 'audioCodec' | 'rendition'>;
}>;

function streamRequestOf({ params, query, sources, caller }: SocketRequest): StreamRequest {
  const name = query.format ?? (isAudio(sources.get(params.id).kind) ? 'opus' : 'h264');
  if (name === 'midi') throw new Refusal('unsupported', `source ${params.id} is no MIDI port`);
  const { audio, audioCodec, rendition } = query;
  return { by: caller, sources, sourceId: params.id, format: WEBSOCKET_FORMATS[name], audio, audioCodec, rendition };
}

export const mediaSocketRoutes: Routes = async (app, services) => {
  const { midi, sendBudget, log } = services;
  const streams = new TcpStreams(services);
  const midiConsumers = new WeakMap<FastifyRequest, MidiConsumer>();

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

  app.route({
    method: 'GET',
    url: '/sources/:id/ws',
    config: TAKES_MIDI,
    schema: {
      ...MEDIA_ROUTE,
      summary: 'WebSocket of encoded or raw frames',
      description: 'Each binary message is a 16-byte header and one frame. Text messages configure decoders.',
      params: SourceParams,
      querystring: Type.Object({
        format: Type.Optional(
          Type.Enum(FORMATS, { description: 'h264 by default, opus for a sound, midi for a MIDI port' }),
        ),
        audio: AudioChoice,
        audioCodec: AudioCodecChoice,
        rendition: RenditionChoice,
      }),
      response: MEDIA_PROBLEMS,
    },
    preHandler: async (request) => {
      if (request.ws) await (request.midiPort ? prepareMidi(request) : streams.prepare(streamRequestOf(request)));
    },
    handler: needsUpgrade,
    wsHandler(webSocket, request) {
      try {
        const consumer = midiConsumers.get(request);
        if (consumer) sendMidi(consumer, webSocket, sendBudget);
        else streams.start(streamRequestOf(request as SocketRequest), webSocketConnection(webSocket, request.socket));
        keepAlive(webSocket);
      } catch (error) {
        // A Refusal here means that the source, the token or the last free place went away during the upgrade.
        logUnlessRefusal(log, error);
        webSocket.close(error instanceof Refusal ? CLOSE_CODE.tryAgainLater : CLOSE_CODE.internalError);
      }
    },
  });
};
