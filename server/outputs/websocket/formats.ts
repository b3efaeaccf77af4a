import {
  encodeHeader,
  type FrameFormat,
  isPictureFormat,
  PICTURE_FORMATS,
  type PictureFormat,
  type StreamConfig,
} from '../../../shared/frames.ts';
import { Refusal } from '../../base/errors.ts';
import type { AudioCodecName } from '../../codecs/table.ts';
import { MP4_STREAM } from '../mp4/mp4.ts';
import { type Mp4Framing, Mp4Packager } from '../mp4/packager.ts';
import type { StreamFormat } from '../tcp/streams.ts';
import { framePackager, withClock } from './packager.ts';

/** Media Source Extensions take a new initialization segment whenever the format changes, after its MIME type. */
const FOR_MEDIA_SOURCE: Mp4Framing = {
  canChangeFormat: true,
  announce: (mimeType) => [JSON.stringify({ type: 'mp4', mimeType } satisfies StreamConfig)],
  wrap: (frame, bytes) => [encodeHeader({ ...frame, format: 'mp4' }), bytes],
};

export interface SocketChoices {
  fps?: number | undefined;
  width?: number | undefined;
  quality?: number | undefined;
  isPulled: boolean;
  hasClock: boolean;
}

/** A tool that reads whole pictures would not expect sound between them, so it gets sound only if it names one. */
const pictures = (codec: PictureFormat, { fps, width, quality, isPulled }: SocketChoices): StreamFormat => ({
  video: { codec, maxFps: fps, maxWidth: width, quality: codec === 'jpeg' ? quality : undefined },
  audio: { codec: 'pcm' },
  isSilentByDefault: true,
  isPulled,
  openPackager: framePackager,
});

const sound = (codec: AudioCodecName): StreamFormat => ({ audio: { codec }, openPackager: framePackager });

export type MediaFormat = Exclude<FrameFormat, 'midi' | 'ump'>;

const OTHER_FORMATS: Record<Exclude<MediaFormat, PictureFormat>, StreamFormat> = {
  h264: {
    video: { codec: 'h264', profile: 'high' },
    audio: { codec: 'opus' },
    onLateSound: 'adds it',
    openPackager: framePackager,
  },
  mp4: { ...MP4_STREAM, onLateSound: 'ends', openPackager: (codecs) => new Mp4Packager(codecs, FOR_MEDIA_SOURCE) },
  opus: sound('opus'),
  aac: sound('aac'),
  pcm: sound('pcm'),
  level: sound('level'),
};

/** Returns what a value of the WebSocket's `?format=` sends for a picture or a sound. */
export function socketFormat(name: MediaFormat, choices: SocketChoices): StreamFormat {
  if (choices.isPulled && !isPictureFormat(name))
    throw new Refusal('invalid', `pull is for whole pictures: set format to one of ${PICTURE_FORMATS.join(', ')}`);
  const format = isPictureFormat(name) ? pictures(name, choices) : OTHER_FORMATS[name];
  return choices.hasClock ? { ...format, openPackager: (codecs) => withClock(format.openPackager(codecs)) } : format;
}
