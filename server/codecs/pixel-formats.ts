import type { Layout, Size } from '../../native/yuv.ts';
import type { Source } from '../../shared/sources.ts';
import type { H264Output } from '../engine/messages.ts';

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

export const CODED_FORMATS = ['MJPG', 'H264'] as const;

export type CaptureFormat = RawFormat | (typeof CODED_FORMATS)[number];

export const CAPTURE_FORMATS: readonly string[] = [...Object.keys(RAW_FORMATS), ...CODED_FORMATS];

export const isCaptureFormat = (format: string): format is CaptureFormat => CAPTURE_FORMATS.includes(format);

/** Only an H.264 camera has more to give than Baseline. For any other source, all viewers share one encoder. */
export const h264OutputFor = ({ mode }: Source, most: H264Output): H264Output =>
  mode?.format === 'H264' ? most : 'h264';

/** All sound is carried as stereo at this rate, in packets of this many frames (20 ms). */
export const SOUND = { rate: 48_000, channels: 2, packetFrames: 960 } as const;
/** One sample of each channel, as PipeWire exchanges it with us. */
export const FRAME_BYTES = SOUND.channels * Float32Array.BYTES_PER_ELEMENT;

/** A screen that refreshes faster is encoded at this rate. */
export const MAX_SCREEN_FPS = 60;

export const MAX_SIDE = 7680;
export const MAX_PIXELS = 4096 * 4096;
export const SIZE_LIMIT = `${MAX_SIDE} pixels a side and as many in all as 4096x4096`;

export const fitsLimit = ({ width, height }: Size): boolean =>
  Math.min(width, height) >= 1 && Math.max(width, height) <= MAX_SIDE && width * height <= MAX_PIXELS;
