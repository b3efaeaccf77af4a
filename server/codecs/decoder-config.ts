import type { StreamConfig } from '../../shared/frames.ts';
import type { MediaFrame } from './frame.ts';
import { SOUND } from './sound.ts';
import { CODECS, type CodecName } from './table.ts';

/**
 * Returns what a WebCodecs decoder must be configured with before this frame. There is no configuration for a format
 * that needs no decoder, and a picture's can be read only from a keyframe.
 */
export function decoderConfigOf(name: CodecName, frame: MediaFrame): StreamConfig | undefined {
  const codec = CODECS[name];
  if (!('codecString' in codec)) return undefined;
  if (codec.kind === 'audio') {
    const codecString = codec.codecString(frame.data);
    return { type: 'audio', codec: codecString, sampleRate: SOUND.rate, numberOfChannels: SOUND.channels };
  }
  if (!frame.keyframe) return undefined;
  return { type: 'video', codec: codec.codecString(frame.data), codedWidth: frame.width, codedHeight: frame.height };
}
