// What the outputs that run over one TCP connection have in common: MJPEG, MP4 and the WebSocket.
import type { Logger } from 'pino';
import { limitUnsent } from '../../../native/tcp.ts';
import { isPictureFormat } from '../../../shared/frames.ts';
import type { Clock } from '../../base/clock.ts';
import { messageOf, Refusal } from '../../base/errors.ts';
import { OVER_SEND_BUDGET, type SendBudget } from '../../base/send-budget.ts';
import type { CodecName } from '../../codecs/table.ts';
import type { Consumer } from '../../hub/consumer.ts';
import type { MediaHub } from '../../hub/hub.ts';
import { pairingOf, type StreamTrack, sourceIdsOf, type TrackFormat, type TrackRequest, tracksFor } from '../tracks.ts';
import type { TcpConnection } from './connection.ts';
import { LiveStream, type Sink } from './live-stream.ts';
import type { Packager } from './packager.ts';
import { PulledPictures } from './pulled-pictures.ts';
import { SendQueue } from './send-queue.ts';

/** The kernel holds at most this much unsent data, so that a viewer that stalls has little to catch up on. */
export const KERNEL_QUEUE_BYTES = 128 * 1024;

/** What one kind of stream carries, and how it is written. */
export interface StreamFormat extends TrackFormat {
  /** `codecs` has one entry for each track. The picture comes first, if there is one. */
  openPackager(codecs: CodecName[]): Packager;
  /** Whole pictures are sent only when the viewer asks for them. */
  readonly isPulled?: boolean;
}

export type StreamRequest = TrackRequest<StreamFormat>;

/** A stream that has started. It ends with its connection. */
export interface TcpStream {
  readonly tracks: StreamTrack[];
  readonly consumer: Consumer;
  readonly sink: Sink;
  readonly pulled: PulledPictures | undefined;
}

interface TcpServices {
  hub: MediaHub;
  sendBudget: SendBudget;
  clock: Clock;
  log: Logger;
}

/** Starts live streams over TCP. Each stream is owned by its connection. */
export class TcpStreams {
  readonly #hub: MediaHub;
  readonly #sendBudget: SendBudget;
  readonly #clock: Clock;
  readonly #log: Logger;

  constructor({ hub, sendBudget, clock, log }: TcpServices) {
    this.#clock = clock;
    this.#sendBudget = sendBudget;
    this.#hub = hub;
    this.#log = log;
  }

  /** Starts the captures, and rejects with a Refusal if they do not deliver. Call it while a status can still be sent. */
  prepare(request: StreamRequest): Promise<void> {
    return this.#hub.prepareViewer(sourceIdsOf(tracksFor(request)), request.by);
  }

  /** Streams until the connection closes. Throws a Refusal if the stream cannot start. */
  start(request: StreamRequest, connection: TcpConnection): TcpStream {
    const { socket, transport } = connection;
    if (socket.destroyed) throw new Refusal('invalid', 'the viewer has left');
    const tracks = tracksFor(request);
    const packager = request.format.openPackager(tracks.map(({ spec }) => spec.codec));
    const abort = (error: unknown) => {
      if (!socket.destroyed) this.#log.warn({ source: request.sourceId, cause: messageOf(error) }, 'ended a stream');
      socket.destroy();
    };
    limitUnsent(socket, KERNEL_QUEUE_BYTES);

    const viewer = { by: request.by, transport, pairing: pairingOf(request, tracks) };
    const consumer = this.#hub.openViewer(sourceIdsOf(tracks), viewer);
    const queue = new SendQueue(this.#sendBudget, connection.writePiece, () => consumer.close(OVER_SEND_BUDGET));
    consumer.onClose(() => queue.close());
    const sink: Sink = { write: (message, onWritten) => queue.write(message, onWritten), abort };
    let pulled: PulledPictures | undefined;
    try {
      pulled = request.format.isPulled ? this.#pull(consumer, tracks, packager, sink) : undefined;
      new LiveStream(consumer, pulled ? tracks.slice(1) : tracks, packager, sink);
    } catch (error) {
      consumer.close(messageOf(error));
      throw error;
    }
    socket.once('close', () => consumer.close('the viewer has left'));
    consumer.onClose((cause) => {
      if (!socket.destroyed) connection.hangUp(cause);
    });
    return { tracks, consumer, sink, pulled };
  }

  #pull(consumer: Consumer, [picture]: StreamTrack[], packager: Packager, sink: Sink): PulledPictures {
    const codec = picture?.spec.codec ?? '';
    if (!picture || !isPictureFormat(codec)) throw new Error(`${codec} cannot be pulled`);
    const spec = { ...picture.spec, codec };
    return new PulledPictures({ consumer, sourceId: picture.sourceId, spec, packager, sink, clock: this.#clock });
  }
}
