// What the outputs that run over one TCP connection have in common: MJPEG, MP4 and the WebSocket.
import type { Logger } from 'pino';
import { limitUnsent } from '../../../native/tcp.ts';
import { messageOf, Refusal } from '../../base/errors.ts';
import { OVER_SEND_BUDGET, type SendBudget } from '../../base/send-budget.ts';
import type { CodecName } from '../../codecs/table.ts';
import type { MediaHub } from '../../hub/hub.ts';
import { pairingOf, type StreamTrack, sourceIdsOf, type TrackFormat, type TrackRequest, tracksFor } from '../tracks.ts';
import type { TcpConnection } from './connection.ts';
import { LiveStream } from './live-stream.ts';
import type { Packager } from './packager.ts';
import { SendQueue } from './send-queue.ts';

/** The kernel holds at most this much unsent data, so that a viewer that stalls has little to catch up on. */
export const KERNEL_QUEUE_BYTES = 128 * 1024;

/** What one kind of stream carries, and how it is written. */
export interface StreamFormat extends TrackFormat {
  /** `codecs` has one entry for each track. The picture comes first, if there is one. */
  openPackager(codecs: CodecName[]): Packager;
}

export type StreamRequest = TrackRequest<StreamFormat>;

/** Starts live streams over TCP. Each stream is owned by its connection. */
export class TcpStreams {
  readonly #hub: MediaHub;
  readonly #sendBudget: SendBudget;
  readonly #log: Logger;

  constructor({ hub, sendBudget, log }: { hub: MediaHub; sendBudget: SendBudget; log: Logger }) {
    this.#sendBudget = sendBudget;
    this.#hub = hub;
    this.#log = log;
  }

  /** Starts the captures, and rejects with a Refusal if they do not deliver. Call it while a status can still be sent. */
  prepare(request: StreamRequest): Promise<void> {
    return this.#hub.prepareViewer(sourceIdsOf(tracksFor(request)), request.by);
  }

  /** Streams until the connection closes. Throws a Refusal if the stream cannot start. */
  start(request: StreamRequest, connection: TcpConnection): StreamTrack[] {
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
    try {
      new LiveStream(consumer, tracks, packager, {
        write: (message, onWritten) => queue.write(message, onWritten),
        abort,
      });
    } catch (error) {
      consumer.close(messageOf(error));
      throw error;
    }
    socket.once('close', () => consumer.close('the viewer has left'));
    consumer.onClose((cause) => {
      if (!socket.destroyed) connection.hangUp(cause);
    });
    return tracks;
  }
}
