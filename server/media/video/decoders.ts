import type { CodecOptions } from '../../../native/codec.ts';
import { Decoder } from '../../../native/decoder.ts';
import { messageOf } from '../../errors.ts';
import { MAX_PIXELS } from '../formats.ts';

/** By libavcodec's names, in order of preference. Fedora's FFmpeg decodes H.264 only through OpenH264. */
const DECODERS = { h264: ['h264', 'libopenh264'], vp8: ['vp8'] } as const;

/** libavcodec counts its alignment padding against the limit. */
const COMMON = { max_pixels: MAX_PIXELS + 64 * 8192, threads: 1 };

/** Without this, libavcodec paints over damage and says nothing. */
export const STRICT = { err_detect: 'bitstream+buffer+explode' };

export function openDecoder(codec: keyof typeof DECODERS, options: CodecOptions = {}): Decoder {
  const causes: string[] = [];
  for (const name of DECODERS[codec]) {
    try {
      return new Decoder(name, { ...COMMON, ...options });
    } catch (error) {
      causes.push(messageOf(error));
    }
  }
  throw new Error(`no decoder works (${causes.join('; ')})`);
}
