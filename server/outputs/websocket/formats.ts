import { encodeHeader, type FrameFormat, type StreamConfig } from '../../../shared/frames.ts';
import type { AudioCodecName, PixelFormatName } from '../../codecs/table.ts';
import { MP4_STREAM } from '../mp4/mp4.ts';
import { type Mp4Framing, Mp4Packager } from '../mp4/packager.ts';
import type { StreamFormat } from '../tcp/streams.ts';
import { framePackager } from './packager.ts';

/** Media Source Extensions take a new initialization segment whenever the format changes, after its MIME type. */
const FOR_MEDIA_SOURCE: Mp4Framing = {
  canChangeFormat: true,
  announce: (mimeType) => [JSON.stringify({ type: 'mp4', mimeType } satisfies StreamConfig)],
  wrap: (frame, bytes) => [encodeHeader({ ...frame, format: 'mp4' }), bytes],
};

/** A tool that reads raw pictures would not expect sound between them, so it gets sound only if it names one. */
const pixels = (codec: PixelFormatName): StreamFormat => ({
  video: { codec },
  audio: { codec: 'pcm' },
  isSilentByDefault: true,
  openPackager: framePackager,
});

const sound = (codec: AudioCodecName): StreamFormat => ({ audio: { codec }, openPackager: framePackager });

export type MediaFormat = Exclude<FrameFormat, 'midi' | 'ump'>;

/** What each value of the WebSocket's `?format=` sends for a picture or a sound. */
export const WEBSOCKET_FORMATS: Record<MediaFormat, StreamFormat> = {
  h264: {
    video: { codec: 'h264', profile: 'high' },
    audio: { codec: 'opus' },
    onLateSound: 'adds it',
    openPackager: framePackager,
  },
  mp4: { ...MP4_STREAM, onLateSound: 'ends', openPackager: (codecs) => new Mp4Packager(codecs, FOR_MEDIA_SOURCE) },
  rgb: pixels('rgb'),
  rgba: pixels('rgba'),
  i420: pixels('i420'),
  opus: sound('opus'),
  aac: sound('aac'),
  pcm: sound('pcm'),
  level: sound('level'),
};
