// The masks and the crop while they are being edited. All coordinates are fractions of the unedited picture.
import type { Crop, Point } from '../../shared/client/index.ts';

export interface Draft {
  readonly masks: readonly Point[][];
  readonly crop: Crop | null;
}

/** One of the masks by its index, or the crop. With `corner`, only that corner of it. */
export interface Part {
  readonly shape: number | 'crop';
  readonly corner?: number;
}

const LEAST_CORNERS = 3;
/** A side of the crop stays at least this long, so that its corners can still be grabbed. */
export const LEAST_SIDE = 0.02;

const clamp = (value: number, least = 0, most = 1) => Math.min(Math.max(value, least), most);

/** Returns the rectangle that has these two as opposite corners. */
export function rectangleBetween(a: Point, b: Point): Crop {
  const [x1, y1, x2, y2] = [clamp(a[0]), clamp(a[1]), clamp(b[0]), clamp(b[1])];
  return { x: Math.min(x1, x2), y: Math.min(y1, y2), width: Math.abs(x2 - x1), height: Math.abs(y2 - y1) };
}

export const cornersOf = ({ x, y, width, height }: Crop): Point[] => [
  [x, y],
  [clamp(x + width), y],
  [clamp(x + width), clamp(y + height)],
  [x, clamp(y + height)],
];

export function outlineOf({ masks, crop }: Draft, shape: Part['shape']): Point[] {
  if (shape === 'crop') return crop ? cornersOf(crop) : [];
  return masks[shape] ?? [];
}

/** Sets the crop, or a mask, which may be one past the last. */
export function withRectangle(draft: Draft, shape: Part['shape'], rectangle: Crop): Draft {
  if (shape === 'crop') return { ...draft, crop: rectangle };
  return { ...draft, masks: draft.masks.toSpliced(shape, 1, cornersOf(rectangle)) };
}

/** Moves the points together, as far as keeps all of them in the picture. */
function shifted(points: Point[], [dx, dy]: Point): Point[] {
  const within = (step: number, values: number[]) => clamp(step, -Math.min(...values), 1 - Math.max(...values));
  const xs = points.map(([x]) => x);
  const ys = points.map(([, y]) => y);
  return points.map(([x, y]) => [clamp(x + within(dx, xs)), clamp(y + within(dy, ys))]);
}

function movedCrop(crop: Crop, corner: number | undefined, step: Point): Crop {
  const corners = cornersOf(crop);
  if (corner === undefined) {
    const [[x, y] = [0, 0]] = shifted(corners, step);
    return { ...crop, x, y };
  }
  const [moving = [0, 0], fixed = [0, 0]] = [corners[corner], corners[(corner + 2) % 4]];
  // A corner stops short of the opposite one, and so stays the corner that it is.
  const along = (axis: 0 | 1) =>
    moving[axis] < fixed[axis]
      ? Math.min(moving[axis] + step[axis], fixed[axis] - LEAST_SIDE)
      : Math.max(moving[axis] + step[axis], fixed[axis] + LEAST_SIDE);
  return rectangleBetween([along(0), along(1)], fixed);
}

export function moved(draft: Draft, { shape, corner }: Part, step: Point): Draft {
  if (shape === 'crop') return { ...draft, crop: draft.crop && movedCrop(draft.crop, corner, step) };
  const points = outlineOf(draft, shape);
  const mask =
    corner === undefined
      ? shifted(points, step)
      : points.flatMap((point, at) => (at === corner ? shifted([point], step) : [point]));
  return { ...draft, masks: draft.masks.with(shape, mask) };
}

/** Returns the middle of the edge that begins at that corner. */
export function middleAfter(points: Point[], corner: number): Point {
  const [[x1, y1] = [0, 0], [x2, y2] = [0, 0]] = [points[corner], points[(corner + 1) % points.length]];
  return [(x1 + x2) / 2, (y1 + y2) / 2];
}

export function withCornerAfter(draft: Draft, shape: number, corner: number): Draft {
  const points = outlineOf(draft, shape);
  return { ...draft, masks: draft.masks.with(shape, points.toSpliced(corner + 1, 0, middleAfter(points, corner))) };
}

/** Whether deleting the part takes only its corner away. Otherwise the whole shape goes. */
export const isSpareCorner = (draft: Draft, { shape, corner }: Part): boolean =>
  shape !== 'crop' && corner !== undefined && outlineOf(draft, shape).length > LEAST_CORNERS;

export function without(draft: Draft, part: Part): Draft {
  const { shape, corner = 0 } = part;
  if (shape === 'crop') return { ...draft, crop: null };
  const rest = isSpareCorner(draft, part) ? [outlineOf(draft, shape).toSpliced(corner, 1)] : [];
  return { ...draft, masks: draft.masks.toSpliced(shape, 1, ...rest) };
}
