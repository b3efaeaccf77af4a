import type { Mode, Source } from '../../shared/sources.ts';
import { unique } from '../base/unique.ts';
import { fitsLimit, SIZE_LIMIT } from '../codecs/limits.ts';
import { CAPTURE_FORMATS } from '../codecs/pixel-formats.ts';
import { perSecond, type VideoMode } from '../pipewire/video-format.ts';
import { describeRange, FPS_TOLERANCE, modeWithin, roundedFps } from './mode-ranges.ts';

const FULL_HD_PIXELS = 1920 * 1080;
/** This rate counts as smooth. It is just under 30, so that 30000/1001 counts too. */
const SMOOTH_FPS = 29.9;

/** Ranks a mode by a list of numbers. Lower is better, and the first number that differs decides. */
function rank({ format, width, height, rate, memory }: VideoMode): number[] {
  const pixels = width * height;
  const fps = perSecond(rate) || SMOOTH_FPS;
  return [
    // The CPU reads a GPU's memory slowly.
    memory ? 1 : 0,
    // Any size up to 1080p is best. Above that, smaller is better.
    Math.max(pixels, FULL_HD_PIXELS),
    // Any smooth rate is best. Below that, faster is better.
    -Math.min(fps, SMOOTH_FPS),
    -pixels,
    // Among smooth rates the lowest is best, because 60 fps would double the cost.
    fps,
    CAPTURE_FORMATS.indexOf(format),
  ];
}

function compare(a: VideoMode, b: VideoMode): number {
  const other = rank(b);
  return rank(a).reduce((order, value, index) => order || value - (other[index] ?? 0), 0);
}

const hasKnownFormat = ({ format }: Mode | VideoMode) => CAPTURE_FORMATS.includes(format);

const isGpuOnly = (mode: Mode | VideoMode) => 'memory' in mode && mode.memory === 'tiled DMA-BUF';

export const canCapture = (mode: Mode | VideoMode): boolean =>
  hasKnownFormat(mode) && fitsLimit(mode) && !isGpuOnly(mode);

export const isSameMode = (a: Mode, b: Mode): boolean =>
  a.format === b.format && a.width === b.width && a.height === b.height && Math.abs(a.fps - b.fps) < FPS_TOLERANCE;

/**
 * Returns the user's mode while the source offers it. Otherwise it returns the largest mode up to 1080p with 30 fps or
 * more, or the nearest to that.
 */
export function chooseMode(modes: readonly VideoMode[], wanted?: Mode): VideoMode | undefined {
  const usable = modes.filter(canCapture).sort(compare);
  if (!wanted) return usable[0];
  const listed = usable.find((mode) => isSameMode(describeMode(mode), wanted));
  return listed ?? usable.flatMap((mode) => modeWithin(mode, wanted) ?? []).find(canCapture) ?? usable[0];
}

/** Says why `chooseMode` finds no mode. */
export function explainNoMode(modes: readonly VideoMode[]): string {
  const list = (items: string[]) => [...new Set(items)].join(', ');
  if (modes.length === 0) return 'it offers no video format';
  if (modes.every(isGpuOnly)) return 'it offers only DMA-BUF that is not linear, which only a GPU can read';
  const sizes = list(
    modes
      .filter((mode) => !isGpuOnly(mode))
      .filter(hasKnownFormat)
      .map(({ width, height }) => `${width}x${height}`),
  );
  if (sizes) return `it offers only ${sizes}; the limit is ${SIZE_LIMIT}`;
  return `it offers only ${list(modes.map((mode) => mode.format))}; Pipeglass takes ${CAPTURE_FORMATS.join(', ')}`;
}

export const describeMode = ({ format, width, height, rate }: VideoMode): Mode => ({
  format,
  width,
  height,
  fps: roundedFps(rate),
});

export const describeOffer = (modes: readonly VideoMode[]): Pick<Source, 'formats' | 'ranges'> => ({
  formats: unique(modes.map(describeMode)),
  ranges: unique(modes.flatMap((mode) => describeRange(mode) ?? [])),
});
