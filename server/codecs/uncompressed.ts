// The formats that need no encoder library.
import type { AudioCodec, InWebCodecs, PixelFormat } from './codec.ts';
import { SOUND } from './sound.ts';

export const PIXELS: PixelFormat = { kind: 'pixels' };

function to16Bits(samples: Float32Array): Uint8Array<ArrayBuffer> {
  const words = Int16Array.from(samples, (sample) => Math.round(sample * 32_767));
  return new Uint8Array(words.buffer);
}

function peaksOf(samples: Float32Array): Float32Array {
  const peaks = new Float32Array(SOUND.channels);
  samples.forEach((sample, at) => {
    const channel = at % SOUND.channels;
    peaks[channel] = Math.max(peaks[channel] ?? 0, Math.abs(sample));
  });
  return peaks;
}

/** Interleaved 16-bit stereo. */
export const PCM: AudioCodec & InWebCodecs = {
  kind: 'audio',
  openEncoder: () => ({ encode: (samples) => [{ data: to16Bits(samples) }] }),
  codecString: () => 'pcm-s16',
};

/** The peak of each channel in a packet, as one sample of `PCM`. Level meters need no more. */
export const LEVEL: AudioCodec = {
  kind: 'audio',
  openEncoder: () => ({ encode: (samples) => [{ data: to16Bits(peaksOf(samples)) }] }),
};
