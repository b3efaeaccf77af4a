import type { Layout, Size } from '../../native/yuv.ts';

/** The memory layout of each pixel format that can be captured, those cheapest to encode first. */
export const RAW_FORMATS = {
  I420: 'i420',
  YV12: 'i420',
  NV12: 'nv12',
  NV21: 'nv12',
  YUY2: 'packed422',
  UYVY: 'packed422',
  YVYU: 'packed422',
  BGRx: 'bytes4',
  BGRA: 'bytes4',
  RGBx: 'bytes4',
  RGBA: 'bytes4',
  xRGB: 'bytes4',
  xBGR: 'bytes4',
  RGB: 'bytes3',
  BGR: 'bytes3',
  GRAY8: 'bytes1',
} as const satisfies Record<string, Layout>;

export type RawFormat = keyof typeof RAW_FORMATS;

export const isRawFormat = (format: string): format is RawFormat => Object.hasOwn(RAW_FORMATS, format);

export const CAPTURE_FORMATS: readonly string[] = Object.keys(RAW_FORMATS);

export const MAX_SIDE = 7680;
const MAX_PIXELS = 4096 * 4096;
export const SIZE_LIMIT = `${MAX_SIDE} pixels a side and as many in all as 4096x4096`;

export const fitsLimit = ({ width, height }: Size): boolean =>
  Math.min(width, height) >= 1 && Math.max(width, height) <= MAX_SIDE && width * height <= MAX_PIXELS;
