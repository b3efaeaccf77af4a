// What the outputs that run over one TCP connection have in common: MJPEG, MP4 and the WebSocket.
import type { Logger } from 'pino';
import { limitUnsent } from '../../../native/tcp.ts';
import type { Caller } from '../../access/grant.ts';
import { messageOf, Refusal } from '../../base/errors.ts';
import { type RenditionSpec, sendsCodec } from '../../codecs/rendition-spec.ts';
import { type CodecName, hasDeltaFrames } from '../../codecs/table.ts';
import type { MediaHub } from '../../hub/hub.ts';
import { type Sources, select, selectPicture } from '../../sources/selection.ts';
import type { TcpConnection } from './connection.ts';
import { LiveStream, type StreamTrack } from './live-stream.ts';
import type { Packager } from './packager.ts';

/** The kernel holds at most this much unsent data, so that a viewer that stalls has little to catch up on. */
const KERNEL_QUEUE_BYTES = 128 * 1024;

/** What one kind of stream carries, and how it is written. */
export interface StreamFormat {
  readonly video?: RenditionSpec;
  readonly audio?: RenditionSpec;
  /** The stream can also be of a sound alone. */
  readonly isPictureOptional?: boolean;
  /** The stream has sound only if the request names one. */
  readonly isSilentByDefault?: boolean;
  /** `codecs` has one entry for each track. The picture comes first, if there is one. */
  openPackager(codecs: CodecName[]): Packager;
}

export interface StreamRequest {
  by: Caller;
  /** The sources that the viewer may have. */
  sources: Sources;
  sourceId: string;
  format: StreamFormat;
  /** The id of the sound to play in place of the paired one. */
  audio?: string | undefined;
  /** The index on the ladder, which applies to a codec that has a bitrate. */
  rendition?: number | undefined;
}

/** Returns what the stream would carry, or throws a Refusal. It starts nothing. */
export function tracksFor({ sources, sourceId, format, audio: namedSound, rendition }: StreamRequest): StreamTrack[] {
  if (format.video && !format.isPictureOptional) selectPicture(sources, sourceId);
  const { video, audio } = select(sources, sourceId, namedSound);
  const tracks: StreamTrack[] = [];
  if (video && format.video) {
    const { codec } = format.video;
    const index = hasDeltaFrames(codec) ? rendition : undefined;
    const profile = sendsCodec(video, codec) ? format.video.profile : undefined;
    tracks.push({ sourceId: video.id, spec: { ...format.video, index, profile } });
  }
  if (audio && format.audio && (namedSound || !format.isSilentByDefault)) {
    tracks.push({ sourceId: audio.id, spec: format.audio });
  }
  if (tracks.length === 0) throw new Refusal('unsupported', `source ${sourceId} has no sound; name one with ?audio=`);
  return tracks;
}

const sourceIdsOf = (tracks: StreamTrack[]) => tracks.map(({ sourceId }) => sourceId);

/** Starts live streams over TCP. Each stream is owned by its connection. */
export class TcpStreams {
  readonly #hub: MediaHub;
  readonly #log: Logger;

  constructor(hub: MediaHub, log: Logger) {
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

    const consumer = this.#hub.openViewer(sourceIdsOf(tracks), { by: request.by, transport });
    try {
      new LiveStream(consumer, tracks, packager, { write: connection.write, abort });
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
