// The formats in which a source can be captured.
import type { Layout } from '../../native/yuv.ts';
import type { PixelFormat } from '../../shared/frames.ts';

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
  ARGB: 'bytes4',
  ABGR: 'bytes4',
  RGB: 'bytes3',
  BGR: 'bytes3',
  xRGB_210LE: 'bytes4',
  xBGR_210LE: 'bytes4',
  ARGB_210LE: 'bytes4',
  ABGR_210LE: 'bytes4',
  RGBx_102LE: 'bytes4',
  BGRx_102LE: 'bytes4',
  RGBA_102LE: 'bytes4',
  BGRA_102LE: 'bytes4',
  GRAY8: 'bytes1',
} as const satisfies Record<string, Layout>;

export type RawFormat = keyof typeof RAW_FORMATS;

export const isRawFormat = (format: string): format is RawFormat => Object.hasOwn(RAW_FORMATS, format);

/** PipeWire's name for each format in which programs read and publish pixels. */
export const AS_RAW_FORMAT = {
  rgb: 'RGB',
  bgr: 'BGR',
  rgba: 'RGBA',
  i420: 'I420',
  gray: 'GRAY8',
} as const satisfies Record<PixelFormat, RawFormat>;

export const CODED_FORMATS = ['MJPG', 'H264'] as const;

export type CaptureFormat = RawFormat | (typeof CODED_FORMATS)[number];

export const CAPTURE_FORMATS: readonly string[] = [...Object.keys(RAW_FORMATS), ...CODED_FORMATS];

export const isCaptureFormat = (format: string): format is CaptureFormat => CAPTURE_FORMATS.includes(format);
