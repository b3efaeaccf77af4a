// The largest and fastest pictures that the gateway handles.
import type { Size } from '../../native/yuv.ts';

/** A screen that refreshes faster is encoded at this rate. */
export const MAX_SCREEN_FPS = 60;

export const MAX_SIDE = 7680;
export const MAX_PIXELS = 4096 * 4096;
/** The two limits above, worded for an error message. */
export const SIZE_LIMIT = `${MAX_SIDE} pixels a side and as many in all as 4096x4096`;

export const fitsLimit = ({ width, height }: Size): boolean =>
  Math.min(width, height) >= 1 && Math.max(width, height) <= MAX_SIDE && width * height <= MAX_PIXELS;
