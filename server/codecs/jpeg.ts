// JPEG, one picture for each frame.
import type { VideoCodec } from './codec.ts';

/** libavcodec's scale for JPEG, on which a lower number is a better picture. */
const QUANTISER = { finest: 2, usual: 4, coarsest: 31 };

/** Maps a quality from 1 to 100 evenly onto the quantisers. */
function quantiserFor(quality: number | undefined): number {
  if (quality === undefined) return QUANTISER.usual;
  return Math.round(QUANTISER.coarsest - ((quality - 1) / 99) * (QUANTISER.coarsest - QUANTISER.finest));
}

export const JPEG: VideoCodec = {
  kind: 'video',
  label: 'JPEG',
  hasDeltaFrames: false,
  fixedRange: 'full',
  captureFormat: 'MJPG',
  encoders: [{ name: 'mjpeg', family: 'software', options: { huffman: 'default' } }],
  optionsFor: ({ quality }) => ({ qmin: quantiserFor(quality), qmax: quantiserFor(quality) }),
};
