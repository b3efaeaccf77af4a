// Finds the best rendition that a peer's decoder can take.
import type { Size } from '../../native/yuv.ts';
import type { DecoderLimit } from './codec.ts';
import { bitrateAt, MAX_INDEX } from './ladder.ts';
import { sizeIn } from './rendition-spec.ts';
import type { CodecName } from './table.ts';

/** The source's full picture, at index 0 of the ladder. */
export interface FullPicture extends Size {
  frameRate: number;
  bitrate: number;
}

function fitsAt(index: number, codec: CodecName, full: FullPicture, limit: DecoderLimit): boolean {
  const { width, height } = sizeIn({ codec, index }, full);
  const columns = Math.ceil(width / 16);
  const rows = Math.ceil(height / 16);
  return (
    columns * rows <= limit.macroblocks &&
    columns * rows * full.frameRate <= limit.macroblocksPerSecond &&
    // A level also bounds each side, so that a picture cannot be one long strip (H.264, A.3.1).
    Math.max(columns, rows) <= Math.sqrt(8 * limit.macroblocks) &&
    bitrateAt(index, full.bitrate) <= limit.bitrate
  );
}

/** Returns the first index of the ladder that is within the limit, or the last index if none is. */
export function firstIndexWithin(limit: DecoderLimit | undefined, codec: CodecName, full: FullPicture): number {
  let index = 0;
  while (limit && index < MAX_INDEX && !fitsAt(index, codec, full, limit)) index++;
  return index;
}
