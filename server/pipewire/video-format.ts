// Reads and writes video formats as the PODs of the EnumFormat and Format parameters.
import type { Colour } from '../../native/yuv-constants.ts';
import { statedColour } from '../../native/yuv-constants.ts';
import { unique } from '../base/unique.ts';
import {
  type Fraction,
  type Pod,
  type PodType,
  type PodValues,
  pod,
  podObject,
  propertyOf,
  type Rectangle,
} from './pod.ts';
import { COLOR_MATRIX, COLOR_RANGE, FORMAT, MEDIA_SUBTYPE, MEDIA_TYPE, OBJECT, PARAM, VIDEO_FORMATS } from './spa.ts';

/** One format, size and rate in which a source can deliver frames. */
export interface VideoMode extends Rectangle {
  /** A pixel format such as `YUY2`, or a codec such as `MJPG`. */
  format: string;
  /** The rate is 0/1 for a source that sends a frame only when its picture changes. */
  rate: Fraction;
  /** Set if the source states no rate at all, as libcamera does. `rate` is then 0/1. */
  statesNoRate?: true;
  /** The most frames a second at a variable rate, if the source says. */
  maxFps?: number;
  /** Set if the frames are in a GPU's memory. The CPU can read only a linear layout. */
  memory?: 'linear DMA-BUF' | 'tiled DMA-BUF';
  /** Set if the source also offers any other size or rate within these bounds. */
  bounds?: { size: Bounds<Rectangle>; rate: Bounds<Fraction> };
}

export interface Bounds<Value> {
  least: Value;
  most: Value;
  step?: Value;
}

const VARIABLE_RATE: Fraction = { num: 0, denom: 1 };
/** This is `DRM_FORMAT_MOD_LINEAR`, the layout in which rows of pixels follow each other. */
const LINEAR = 0n;
const MAX_MODES = 1024;

export const perSecond = ({ num, denom }: Fraction): number => (denom ? num / denom : 0);

/** Returns the values that a property allows, with its default first. A range gives only its default. */
export function optionsOf<Type extends PodType>(param: Pod, key: number, type: Type): PodValues[Type][] {
  const value = propertyOf(param, key);
  if (!value) return [];
  const isChoice = value.type === 'Choice';
  const pods = isChoice ? value.value.values.slice(0, value.value.kind === 'Enum' ? undefined : 1) : [value];
  const values = pods.filter((option) => option.type === type).map((option) => option.value as PodValues[Type]);
  return unique(values);
}

/** Returns the bounds of a property that is a range, and undefined for any other. */
function boundsOf<Type extends PodType>(param: Pod, key: number, type: Type): Bounds<PodValues[Type]> | undefined {
  const value = propertyOf(param, key);
  if (value?.type !== 'Choice' || !['Range', 'Step'].includes(value.value.kind)) return undefined;
  const values = value.value.values.filter((each) => each.type === type).map((each) => each.value as PodValues[Type]);
  const [, least, most, step] = values;
  return least && most ? { least, most, step } : undefined;
}

function rateBoundsOf(param: Pod, key: number): Bounds<Fraction> | undefined {
  const bounds = boundsOf(param, key, 'Fraction');
  // The V4L2 plugin of older PipeWire gives the fastest rate first.
  const isReversed = bounds && perSecond(bounds.least) > perSecond(bounds.most);
  return isReversed ? { least: bounds.most, most: bounds.least } : bounds;
}

/** Returns what all the modes of one EnumFormat or Format value have in common. */
function traitsOf(param: Pod): Pick<VideoMode, 'statesNoRate' | 'maxFps' | 'memory'> {
  const traits: ReturnType<typeof traitsOf> = {};
  if (!propertyOf(param, FORMAT.VIDEO_framerate)) traits.statesNoRate = true;
  const maxRates = optionsOf(param, FORMAT.VIDEO_maxFramerate, 'Fraction');
  const fastest = rateBoundsOf(param, FORMAT.VIDEO_maxFramerate)?.most ?? maxRates[0];
  if (fastest?.num) traits.maxFps = perSecond(fastest);
  const modifiers = optionsOf(param, FORMAT.VIDEO_modifier, 'Long');
  if (modifiers.length > 0) traits.memory = modifiers.includes(LINEAR) ? 'linear DMA-BUF' : 'tiled DMA-BUF';
  return traits;
}

function formatNames(param: Pod): string[] {
  const [subtype] = optionsOf(param, FORMAT.mediaSubtype, 'Id');
  if (subtype === MEDIA_SUBTYPE.raw) {
    return optionsOf(param, FORMAT.VIDEO_format, 'Id').map((format) => VIDEO_FORMATS[format] ?? `format ${format}`);
  }
  const [codec] = Object.entries(MEDIA_SUBTYPE).find(([, value]) => value === subtype) ?? [];
  return [codec?.toUpperCase() ?? `codec ${subtype}`];
}

/**
 * Returns the modes in one EnumFormat or Format value. A range counts as one mode, which has the range's default and
 * its bounds.
 */
export function modesIn(param: Pod): VideoMode[] {
  const [mediaType] = optionsOf(param, FORMAT.mediaType, 'Id');
  if (mediaType !== MEDIA_TYPE.video && mediaType !== MEDIA_TYPE.image) return [];
  const rates = optionsOf(param, FORMAT.VIDEO_framerate, 'Fraction');
  const sizes = optionsOf(param, FORMAT.VIDEO_size, 'Rectangle');
  const sizeBounds = boundsOf(param, FORMAT.VIDEO_size, 'Rectangle');
  const rateBounds = rateBoundsOf(param, FORMAT.VIDEO_framerate);
  const traits = traitsOf(param);
  const modes: VideoMode[] = [];
  for (const format of formatNames(param)) {
    for (const size of sizes) {
      for (const rate of rates.length > 0 ? rates : [VARIABLE_RATE]) {
        const mode: VideoMode = { format, ...size, rate, ...traits };
        if (sizeBounds || rateBounds) {
          mode.bounds = {
            size: sizeBounds ?? { least: size, most: size },
            rate: rateBounds ?? { least: rate, most: rate },
          };
        }
        if (modes.push(mode) === MAX_MODES) return modes;
      }
    }
  }
  return modes;
}

const MATRICES = new Map<number | undefined, Colour['matrix']>([
  [COLOR_MATRIX.BT601, 'bt601'],
  [COLOR_MATRIX.BT709, 'bt709'],
]);
const RANGES = new Map<number | undefined, Colour['range']>([
  [COLOR_RANGE['0_255'], 'full'],
  [COLOR_RANGE['16_235'], 'limited'],
]);

/** Returns as much of the colour description as a Format value states. */
export function colourIn(param: Pod): Partial<Colour> {
  const [matrix] = optionsOf(param, FORMAT.VIDEO_colorMatrix, 'Id');
  const [range] = optionsOf(param, FORMAT.VIDEO_colorRange, 'Id');
  return statedColour(MATRICES.get(matrix), RANGES.get(range));
}

/** Builds an EnumFormat value that asks for exactly `mode`. Any of `properties` replaces the mode's own. */
export function formatParam(mode: VideoMode, properties: Record<number, Pod> = {}): Pod {
  const { format, width, height, rate } = mode;
  const [, codec] = Object.entries(MEDIA_SUBTYPE).find(([name]) => name.toUpperCase() === format) ?? [];
  const own: Record<number, Pod> = {
    [FORMAT.mediaType]: pod('Id', MEDIA_TYPE.video),
    [FORMAT.mediaSubtype]: pod('Id', codec ?? MEDIA_SUBTYPE.raw),
    [FORMAT.VIDEO_size]: pod('Rectangle', { width, height }),
  };
  if (!codec) own[FORMAT.VIDEO_format] = pod('Id', VIDEO_FORMATS.indexOf(format));
  if (!mode.statesNoRate) own[FORMAT.VIDEO_framerate] = pod('Fraction', rate);
  if (mode.memory) own[FORMAT.VIDEO_modifier] = pod('Long', LINEAR);
  return podObject(OBJECT.Format, PARAM.EnumFormat, { ...own, ...properties }, [FORMAT.VIDEO_modifier]);
}
