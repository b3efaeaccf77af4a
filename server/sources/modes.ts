import type { Mode } from '../../shared/sources.ts';
import { CAPTURE_FORMATS, fitsLimit, SIZE_LIMIT } from '../media/formats.ts';
import { perSecond, type VideoMode } from '../pipewire/video-format.ts';

const FULL_HD_PIXELS = 1920 * 1080;
/** 30000/1001 counts as 30. */
const SMOOTH_FPS = 29.9;

/** Lower is better; the first difference decides. */
function rank({ format, width, height, rate }: VideoMode): number[] {
  const [pixels, fps] = [width * height, perSecond(rate) || SMOOTH_FPS];
  return [
    Math.max(pixels, FULL_HD_PIXELS), // up to 1080p, else the smallest there is
    -Math.min(fps, SMOOTH_FPS), // smooth, else the fastest there is
    -pixels,
    fps, // 60 would double the cost
    CAPTURE_FORMATS.indexOf(format),
  ];
}

function compare(a: VideoMode, b: VideoMode): number {
  const other = rank(b);
  return rank(a).reduce((order, value, index) => order || value - (other[index] ?? 0), 0);
}

const hasKnownFormat = ({ format }: VideoMode) => CAPTURE_FORMATS.includes(format);

/** The largest mode up to 1080p that has 30 fps or more, or the nearest thing to it. */
export const bestMode = (modes: readonly VideoMode[]): VideoMode | undefined =>
  modes.filter((mode) => hasKnownFormat(mode) && fitsLimit(mode)).sort(compare)[0];

/** Why `bestMode` finds none. */
export function explainNoMode(modes: readonly VideoMode[]): string {
  const list = (items: string[]) => [...new Set(items)].join(', ');
  if (modes.length === 0) return 'it offers no video format';
  const sizes = list(modes.filter(hasKnownFormat).map(({ width, height }) => `${width}x${height}`));
  if (sizes) return `it offers only ${sizes}; the limit is ${SIZE_LIMIT}`;
  return `it offers only ${list(modes.map((mode) => mode.format))}; Pipeglass takes ${CAPTURE_FORMATS.join(', ')}`;
}

export const describeMode = ({ format, width, height, rate }: VideoMode): Mode => ({
  format,
  width,
  height,
  fps: Number(perSecond(rate).toFixed(3)),
});
