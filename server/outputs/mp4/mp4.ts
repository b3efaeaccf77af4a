import type { StreamFormat } from '../tcp/streams.ts';
import { type Mp4Framing, Mp4Packager } from './packager.ts';

/** A file has one initialization segment, and nothing between its boxes. */
const AS_FILE: Mp4Framing = { canChangeFormat: false, announce: () => [], wrap: (_frame, bytes) => [bytes] };

/** Live fragmented MP4, of a picture, a sound or both. */
export const MP4_STREAM: StreamFormat = {
  video: { codec: 'h264', profile: 'high' },
  audio: { codec: 'opus' },
  isPictureOptional: true,
  openPackager: (codecs) => new Mp4Packager(codecs, AS_FILE),
};
