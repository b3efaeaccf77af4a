// The renditions that viewers on slow links share. Rung 0 is the source as it is; each next one is smaller.
import type { Size } from '../../native/yuv.ts';

/** Of the bitrate and of the area alike, so that each pixel keeps its bits. */
const STEP = 0.4;
const LEAST_BITRATE = 60_000;
const MAX_INDEX = 6;

export const bitrateAt = (index: number, fullBitrate: number): number => Math.round(fullBitrate * STEP ** index);

export const lastIndex = (fullBitrate: number): number =>
  Math.max(Math.min(Math.floor(Math.log(LEAST_BITRATE / fullBitrate) / Math.log(STEP)), MAX_INDEX), 0);

/** H.264 needs even sizes. At index 0 an odd edge loses one pixel; scaling would blur them all. */
export function sizeAt(index: number, { width, height }: Size): Size {
  const side = (pixels: number) => Math.max(2 * Math.floor((pixels * STEP ** (index / 2)) / 2), 2);
  return { width: side(width), height: side(height) };
}
