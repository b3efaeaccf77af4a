// What masks, a crop, a flip and a rotation do to a picture's shape. The gateway and the dashboard must agree on it.
import type { Crop, Edits, Point } from './edits.ts';

export const EDIT_LIMITS = { masks: 16, points: 64, leastCropPixels: 2, overlayCharacters: 200 };

/** This share of a pixel is the noise of floating point, and does not count when an edge is rounded. */
export const PIXEL_NOISE = 1e-6;

export const WHOLE_PICTURE: Crop = { x: 0, y: 0, width: 1, height: 1 };

interface Size {
  readonly width: number;
  readonly height: number;
}

type Unset<Settings> = { [Key in keyof Settings]?: Settings[Key] | null | undefined };
export type Orientation = Unset<Pick<Edits, 'flip' | 'rotate'>>;

/** Whether the settings keep a part of the picture from being seen. */
export const hidesParts = ({ masks, crop }: Unset<Pick<Edits, 'masks' | 'crop'>>): boolean =>
  Boolean(masks?.length || crop);

/** Rounds one side of a crop inwards to pairs of pixels, because a pair may share its colour. */
function roundInwards(start: number, length: number, pixels: number): [first: number, count: number] {
  const first = 2 * Math.max(Math.ceil((start * pixels - PIXEL_NOISE) / 2), 0);
  const end = (start + length) * pixels + PIXEL_NOISE;
  return [first, Math.max((end >= pixels ? pixels : 2 * Math.floor(end / 2)) - first, 0)];
}

/** Returns the pixels that a crop keeps of a picture of that size. */
export function cropInPixels(crop: Crop, size: Size): Crop {
  const [x, width] = roundInwards(crop.x, crop.width, size.width);
  const [y, height] = roundInwards(crop.y, crop.height, size.height);
  return { x, y, width, height };
}

export const isSideways = ({ rotate }: Orientation): boolean => rotate === 90 || rotate === 270;

export function sizeAfterEdits(size: Size, edits: Unset<Edits>): Size {
  const { width, height } = cropInPixels(edits.crop ?? WHOLE_PICTURE, size);
  return isSideways(edits) ? { width: height, height: width } : { width, height };
}

function flipped([x, y]: Point, flip: Orientation['flip']): Point {
  return [flip === 'horizontal' ? 1 - x : x, flip === 'vertical' ? 1 - y : y];
}

function turned([x, y]: Point, degrees: number): Point {
  return degrees === 0 ? [x, y] : turned([1 - y, x], degrees - 90);
}

/** Returns where a point of the whole picture lies once that is flipped and rotated. Both are in fractions. */
export const pointAsShown = (point: Point, { flip, rotate }: Orientation): Point =>
  turned(flipped(point, flip), rotate ?? 0);

/** Undoes `pointAsShown`. */
export const pointInSource = (point: Point, { flip, rotate }: Orientation): Point =>
  flipped(turned(point, 360 - (rotate ?? 0)), flip);
