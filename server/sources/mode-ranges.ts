// Handles sources that offer a range of sizes or rates in place of a list, as HDMI inputs and some camera drivers do.
import type { SourceKind } from '../../shared/kinds.ts';
import type { Mode, ModeRange } from '../../shared/sources.ts';
import { fitsLimit } from '../codecs/limits.ts';
import type { Fraction, Rectangle } from '../pipewire/pod.ts';
import { type Bounds, perSecond, type VideoMode } from '../pipewire/video-format.ts';

const FULL_HD = { width: 1920, height: 1080 };
const COMMON_SIZES = [FULL_HD, { width: 1280, height: 720 }, { width: 640, height: 480 }];
const COMMON_FPS = [30, 15];
/** The API gives rates to three decimals. */
export const FPS_TOLERANCE = 0.01;

type Sides = ModeRange['width'];

function sidesOf({ least, most, step }: Bounds<Rectangle>, side: keyof Rectangle): Sides {
  // PipeWire's V4L2 plugin reports the largest size as the step. The true step is then unknown.
  const isKnown = step !== undefined && step[side] > 0 && step[side] < most[side];
  return { min: least[side], max: most[side], step: isKnown ? step[side] : 1 };
}

export const roundedFps = (rate: Fraction): number => Number(perSecond(rate).toFixed(3));

export function describeRange({ format, bounds }: VideoMode): ModeRange | undefined {
  if (!bounds) return undefined;
  const fps = { min: roundedFps(bounds.rate.least), max: roundedFps(bounds.rate.most) };
  return { format, width: sidesOf(bounds.size, 'width'), height: sidesOf(bounds.size, 'height'), fps };
}

/** Returns the largest allowed side that is no larger than `pixels`, or else the smallest allowed side. */
const snapped = ({ min, max, step }: Sides, pixels: number) =>
  min + Math.floor(Math.max(Math.min(pixels, max) - min, 0) / step) * step;

export const isWithin = (range: ModeRange, { format, width, height, fps }: Mode): boolean =>
  format === range.format &&
  width === snapped(range.width, width) &&
  height === snapped(range.height, height) &&
  fps > range.fps.min - FPS_TOLERANCE &&
  fps < range.fps.max + FPS_TOLERANCE &&
  fps >= 0;

/** Returns the allowed rate that is nearest to `fps`. A bound keeps its exact fraction, such as 30000/1001. */
function rateNear(fps: number, { least, most }: Bounds<Fraction>): Fraction {
  if (fps < perSecond(least) + FPS_TOLERANCE) return least;
  if (fps > perSecond(most) - FPS_TOLERANCE) return most;
  return Number.isInteger(fps) ? { num: fps, denom: 1 } : { num: Math.round(fps * 1000), denom: 1000 };
}

/** Returns `wanted` as a mode, if it lies within the bounds of `mode`. */
export function modeWithin(mode: VideoMode, wanted: Mode): VideoMode | undefined {
  const range = describeRange(mode);
  if (!range || !mode.bounds || !isWithin(range, wanted)) return undefined;
  return { ...mode, width: wanted.width, height: wanted.height, rate: rateNear(wanted.fps, mode.bounds.rate) };
}

/**
 * Turns a range into a list of its default and the common modes within it, so that one rule can choose from ranges and
 * lists alike.
 */
export function withCommonModes(mode: VideoMode, kind: SourceKind): VideoMode[] {
  const { bounds } = mode;
  const range = describeRange(mode);
  if (!bounds || !range) return [mode];
  const { least, most } = bounds.size;
  const fitted = ({ width, height }: Rectangle) => ({
    width: snapped(range.width, width),
    height: snapped(range.height, height),
  });
  const common = COMMON_SIZES.filter(({ width, height }) => width <= most.width && height <= most.height);
  // A screen's default is its true size. A camera driver's default is merely its smallest.
  const hasTrueSize = kind === 'screen' && (mode.width > least.width || mode.height > least.height);
  const sizes = hasTrueSize ? [] : [...common, FULL_HD, most].map(fitted).filter(fitsLimit);
  const isStillScreen = kind === 'screen' && mode.rate.num === 0;
  const rates = isStillScreen ? [] : COMMON_FPS.map((fps) => rateNear(fps, bounds.rate));
  const own = { width: mode.width, height: mode.height };
  // A camera that can keep a steady rate is not asked for a variable one.
  const ownRates = mode.rate.num === 0 && rates.some(({ num }) => num > 0) ? [] : [mode.rate];
  return [own, ...sizes].flatMap((size) => [...ownRates, ...rates].map((rate) => ({ ...mode, ...size, rate })));
}
