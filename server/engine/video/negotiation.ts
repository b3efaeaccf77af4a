// What a capture offers its source, and what it makes of the format that they agree on.
import type { Size } from '../../../native/yuv.ts';
import type { Colour } from '../../../native/yuv-constants.ts';
import { fitsLimit, MAX_SCREEN_FPS, MAX_SIDE, SIZE_LIMIT } from '../../codecs/limits.ts';
import {
  type CaptureFormat,
  CODED_FORMATS,
  isCaptureFormat,
  isRawFormat,
  RAW_FORMATS,
} from '../../codecs/pixel-formats.ts';
import { consumerBuffersParams, metaParam } from '../../pipewire/buffer-params.ts';
import { choice, type Pod, pod } from '../../pipewire/pod.ts';
import { FORMAT, VIDEO_FORMATS } from '../../pipewire/spa.ts';
import { colourIn, formatParam, modesIn, optionsOf, perSecond } from '../../pipewire/video-format.ts';
import type { VideoSettings } from '../messages.ts';

const ASSUMED_FPS = 30;
const TALLEST_SD = 576;

export interface Negotiated extends Size {
  readonly format: CaptureFormat;
  /** The rate as a whole number. It is a guess if the source states none. */
  readonly frameRate: number;
  /** The time between frames, or 0 if the source states no steady rate. */
  readonly declaredIntervalMs: number;
  /** The source sends a frame only when its picture changes. */
  readonly isVariableRate: boolean;
  readonly statedColour: Partial<Colour>;
  /** The stated colours, with assumptions for what is not stated. */
  readonly colour: Colour;
}

type Source = Pick<VideoSettings, 'mode' | 'producer'>;

/**
 * Whether the source sends a frame only when its picture changes. A real camera keeps a pace even if it states none.
 */
export const isVariableRate = ({ mode, producer }: Source, rate = mode.rate): boolean =>
  rate.num === 0 && !mode.statesNoRate && !producer.hardware;

/** Returns an offer that asks a fast screen to send no more frames than are encoded. */
function slowerOffers({ mode, producer }: Source): Pod[] {
  if (producer.isCamera || (mode.maxFps ?? 0) <= MAX_SCREEN_FPS) return [];
  const rates = [MAX_SCREEN_FPS, 1, MAX_SCREEN_FPS].map((num) => pod('Fraction', { num, denom: 1 }));
  return [formatParam(mode, { [FORMAT.VIDEO_maxFramerate]: choice('Range', ...rates) })];
}

/**
 * Returns the stream's parameters. The chosen mode comes first. Every other readable format follows, for a source that
 * is already running or that changes later.
 */
export function offerFor(source: Source): Pod[] {
  const { mode } = source;
  const sizes = [mode, { width: 1, height: 1 }, { width: MAX_SIDE, height: MAX_SIDE }];
  const rates = [mode.rate, { num: 0, denom: 1 }, { num: 0x7fffffff, denom: 1 }];
  const anySizeAndRate = {
    [FORMAT.VIDEO_size]: choice('Range', ...sizes.map((size) => pod('Rectangle', size))),
    [FORMAT.VIDEO_framerate]: choice('Range', ...rates.map((rate) => pod('Fraction', rate))),
  };
  const format = isRawFormat(mode.format) ? mode.format : 'I420';
  const raw = [format, ...Object.keys(RAW_FORMATS)].map((name) => pod('Id', VIDEO_FORMATS.indexOf(name)));
  return [
    ...slowerOffers(source),
    formatParam(mode),
    formatParam({ ...mode, format }, { ...anySizeAndRate, [FORMAT.VIDEO_format]: choice('Enum', ...raw) }),
    ...CODED_FORMATS.map((coded) => formatParam({ ...mode, format: coded }, anySizeAndRate)),
    ...consumerBuffersParams(),
    ...(['Header', 'VideoCrop', 'VideoDamage', 'VideoTransform', 'Cursor'] as const).map(metaParam),
  ];
}

export function readFormat(param: Pod, source: Source): Negotiated {
  const [mode] = modesIn(param);
  if (!mode || !isCaptureFormat(mode.format))
    throw new Error(`it chose ${mode?.format ?? 'a format'}, which we did not offer`);
  const { format, width, height, rate } = mode;
  if (!fitsLimit(mode)) throw new Error(`it changed to ${width}x${height}; the limit is ${SIZE_LIMIT}`);
  const [maxRate] = optionsOf(param, FORMAT.VIDEO_maxFramerate, 'Fraction').map(perSecond);
  // Older PipeWire passes on no colour description. USB cameras use BT.601 at any size, and software uses BT.709 above
  // standard definition.
  const assumed: Colour = {
    matrix: source.producer.hardware === 'v4l2' || format === 'MJPG' || height <= TALLEST_SD ? 'bt601' : 'bt709',
    range: format === 'GRAY8' || format === 'MJPG' ? 'full' : 'limited',
  };
  const fps = perSecond(rate);
  const statedColour = colourIn(param);
  return {
    format,
    width,
    height,
    frameRate: Math.ceil(fps || maxRate || ASSUMED_FPS),
    declaredIntervalMs: fps ? 1000 / fps : 0,
    isVariableRate: isVariableRate(source, rate),
    statedColour,
    colour: { ...assumed, ...statedColour },
  };
}
