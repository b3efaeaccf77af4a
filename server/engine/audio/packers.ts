import type { CodecOptions } from '../../../native/codec.ts';
import { AudioEncoder } from '../../../native/encoder.ts';
import { SOUND } from '../../codecs/pixel-formats.ts';
import type { AudioOutput } from '../messages.ts';

const DEFAULT_BITRATE = 96_000;
/** Leaves room for a packet to be twice the average and still fit one datagram. */
const MAX_BITRATE = 224_000;
/** Opus adds in-band FEC only when it expects loss. */
const EXPECTED_LOSS_PERCENT = 10;

/** Turns 20 ms of stereo floats into one output's packets. */
export interface Packer {
  pack(samples: Float32Array): Uint8Array<ArrayBuffer>[];
  close?(): void;
}

const opus =
  (options: CodecOptions) =>
  (bitrate = DEFAULT_BITRATE): Packer => {
    const encoder = new AudioEncoder('libopus', SOUND.rate, { b: Math.min(bitrate, MAX_BITRATE), ...options });
    return { pack: (samples) => encoder.encode(samples).map(({ data }) => data), close: () => encoder.close() };
  };

const toPcm = (samples: Float32Array) =>
  new Uint8Array(Int16Array.from(samples, (sample) => Math.round(sample * 32_767)).buffer);

function peaksOf(samples: Float32Array): Float32Array {
  const peaks = new Float32Array(SOUND.channels);
  samples.forEach((sample, at) => {
    peaks[at % SOUND.channels] = Math.max(peaks[at % SOUND.channels] ?? 0, Math.abs(sample));
  });
  return peaks;
}

export const PACKERS: Record<AudioOutput, (bitrate?: number) => Packer> = {
  pcm: () => ({ pack: (samples) => [toPcm(samples)] }),
  level: () => ({ pack: (samples) => [toPcm(peaksOf(samples))] }),
  opus: opus({}),
  'opus-fec': opus({ fec: 1, packet_loss: EXPECTED_LOSS_PERCENT }),
};
