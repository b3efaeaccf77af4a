// What a capture offers its source, and what it makes of the format that they agree on.
import type { Size } from '../../../native/yuv.ts';
import type { Colour } from '../../../native/yuv-constants.ts';
import { metaParam, readableBuffersParam } from '../../pipewire/buffer-params.ts';
import { choice, type Pod, pod } from '../../pipewire/pod.ts';
import { FORMAT, VIDEO_FORMATS } from '../../pipewire/spa.ts';
import { colourIn, formatParam, modesIn, optionsOf, perSecond, type VideoMode } from '../../pipewire/video-format.ts';
import {
  type CaptureFormat,
  CODED_FORMATS,
  fitsLimit,
  isCaptureFormat,
  isRawFormat,
  MAX_SIDE,
  RAW_FORMATS,
  SIZE_LIMIT,
} from '../formats.ts';

const ASSUMED_FPS = 30;
const TALLEST_SD = 576;

export interface Negotiated extends Size {
  readonly format: CaptureFormat;
  readonly frameRate: number;
  /** It sends a frame only when its picture changes. */
  readonly isSporadic: boolean;
  readonly colour: Colour;
}

/** The chosen mode first. Then anything we can read, for a source that is already running or changes later. */
export function offerFor(mode: VideoMode): Pod[] {
  const sizes = [mode, { width: 1, height: 1 }, { width: MAX_SIDE, height: MAX_SIDE }];
  const rates = [mode.rate, { num: 0, denom: 1 }, { num: 0x7fffffff, denom: 1 }];
  const anySizeAndRate = {
    [FORMAT.VIDEO_size]: choice('Range', ...sizes.map((size) => pod('Rectangle', size))),
    [FORMAT.VIDEO_framerate]: choice('Range', ...rates.map((rate) => pod('Fraction', rate))),
  };
  const format = isRawFormat(mode.format) ? mode.format : 'I420';
  const raw = [format, ...Object.keys(RAW_FORMATS)].map((name) => pod('Id', VIDEO_FORMATS.indexOf(name)));
  return [
    formatParam(mode),
    formatParam({ ...mode, format }, { ...anySizeAndRate, [FORMAT.VIDEO_format]: choice('Enum', ...raw) }),
    ...CODED_FORMATS.map((coded) => formatParam({ ...mode, format: coded }, anySizeAndRate)),
    readableBuffersParam(),
    ...(['Header', 'VideoCrop', 'VideoTransform', 'Cursor'] as const).map(metaParam),
  ];
}

export function readFormat(param: Pod, isV4l2: boolean): Negotiated {
  const [mode] = modesIn(param);
  if (!mode || !isCaptureFormat(mode.format))
    throw new Error(`it chose ${mode?.format ?? 'a format'}, which we did not offer`);
  const { format, width, height, rate } = mode;
  if (!fitsLimit(mode)) throw new Error(`it changed to ${width}x${height}; the limit is ${SIZE_LIMIT}`);
  const [maxRate] = optionsOf(param, FORMAT.VIDEO_maxFramerate, 'Fraction').map(perSecond);
  // Older PipeWire passes on no colour description. USB cameras use BT.601 at any size; software goes by the height.
  const assumed: Colour = {
    matrix: isV4l2 || format === 'MJPG' || height <= TALLEST_SD ? 'bt601' : 'bt709',
    range: format === 'GRAY8' || format === 'MJPG' ? 'full' : 'limited',
  };
  const frameRate = Math.ceil(perSecond(rate) || maxRate || ASSUMED_FPS);
  return { format, width, height, frameRate, isSporadic: rate.num === 0, colour: { ...assumed, ...colourIn(param) } };
}
