import type { Socket } from 'node:net';
import { limitUnsent } from '../../../native/tcp.ts';
import type { FrameFormat } from '../../../shared/frames.ts';
import { Refusal } from '../../base/errors.ts';
import { h264OutputFor } from '../../codecs/pixel-formats.ts';
import { type AudioOutput, hasDeltaFrames, isSound, type Output, type VideoOutput } from '../../engine/messages.ts';
import type { Playing } from '../../hub/consumer.ts';
import type { MediaHub } from '../../hub/hub.ts';
import { type Sources, select, selectPicture } from '../../sources/selection.ts';
import { mjpegPackager } from '../mjpeg/mjpeg.ts';
import { Mp4Packager } from '../mp4/packager.ts';
import { framePackager } from '../websocket/packager.ts';
import { LiveStream, type Sink } from './live-stream.ts';
import type { Packager } from './packager.ts';

const KERNEL_QUEUE_BYTES = 128 * 1024;

export type StreamFormat = FrameFormat | 'stream.mjpeg' | 'stream.mp4';

interface Recipe {
  video?: VideoOutput;
  audio?: AudioOutput;
  /** Whether a source of just the other kind will do. */
  isEither?: boolean;
  /** Tools that read raw pictures get sound only if they name one. */
  isSilentByDefault?: boolean;
  packager(outputs: Output[]): Packager;
}

const raw = (video: VideoOutput): Recipe => ({ video, audio: 'pcm', isSilentByDefault: true, packager: framePackager });
const mp4 = (container: 'file' | 'websocket'): Recipe => ({
  video: 'h264',
  audio: 'opus',
  isEither: true,
  packager: (outputs) => new Mp4Packager(outputs, container),
});

const RECIPES: Record<StreamFormat, Recipe> = {
  h264: { video: 'h264', audio: 'opus', packager: framePackager },
  opus: { audio: 'opus', packager: framePackager },
  pcm: { audio: 'pcm', packager: framePackager },
  level: { audio: 'level', packager: framePackager },
  rgb: raw('rgb'),
  rgba: raw('rgba'),
  i420: raw('i420'),
  mp4: mp4('websocket'),
  'stream.mp4': mp4('file'),
  'stream.mjpeg': { video: 'jpeg', packager: mjpegPackager },
};

export interface StreamRequest {
  /** Those that the viewer may have. */
  sources: Sources;
  sourceId: string;
  format: StreamFormat;
  audio?: string;
  /** Only H.264 has smaller ones. */
  rendition?: number;
}

/** Live streams over TCP, whether HTTP or WebSocket. Each is owned by its connection. */
export class Streams {
  readonly #media: MediaHub;

  constructor(media: MediaHub) {
    this.#media = media;
  }

  /** Starts the captures, and throws a Refusal if they do not deliver: afterwards there is no status left to send. */
  async prepare(request: StreamRequest): Promise<{ hasVideo: boolean }> {
    const tracks = this.#lease(request);
    await Promise.all(tracks.map(({ lease }) => lease.capture.ready())).finally(() => {
      for (const { lease } of tracks) lease.close(); // the captures linger for `start`
    });
    return { hasVideo: tracks.some(({ output }) => !isSound(output)) };
  }

  /** Streams into `sink` until `socket` closes. `hangUp` makes it close. */
  start(request: StreamRequest, socket: Socket, sink: Sink, hangUp: (cause: string) => void): Playing {
    if (socket.destroyed) throw new Refusal('invalid', 'the viewer has left');
    const tracks = this.#lease(request);
    limitUnsent(socket, KERNEL_QUEUE_BYTES);
    const stream = new LiveStream(tracks, RECIPES[request.format].packager(tracks.map(({ output }) => output)), sink);
    const closed = new Promise((resolve) => socket.once('close', resolve)).then(() => stream.close());
    const close = (cause: string) => {
      stream.close();
      hangUp(cause);
    };
    return { sourceIds: tracks.map(({ id }) => id), sent: stream.sent, closed, close };
  }

  #lease({ sources, sourceId, format, audio: wanted, rendition }: StreamRequest) {
    const recipe = RECIPES[format];
    if (recipe.video && !recipe.isEither) selectPicture(sources, sourceId);
    const { video, audio } = select(sources, sourceId, wanted);
    const tracks: [id: string, Output][] = [];
    if (video && recipe.video)
      tracks.push([video.id, recipe.video === 'h264' ? h264OutputFor(video, 'h264-high') : recipe.video]);
    if (audio && recipe.audio && (wanted || !recipe.isSilentByDefault)) tracks.push([audio.id, recipe.audio]);
    if (tracks.length === 0) throw new Refusal('unsupported', `source ${sourceId} has no sound; name one with ?audio=`);
    return tracks.map(([id, output]) => ({
      id,
      lease: this.#media.lease(id),
      output,
      rung: hasDeltaFrames(output) ? rendition : 0,
    }));
  }
}
