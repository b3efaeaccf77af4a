// Turns masks into the pixels that they hide. It works on blocks of two by two pixels, because those may share their
// colour. A block is hidden if a mask covers any part of it.
import type { Size } from '../../../../native/yuv.ts';
import { PIXEL_NOISE } from '../../../../shared/edit-geometry.ts';
import type { Point } from '../../../../shared/edits.ts';

export const BLOCK_PIXELS = 2;

/** A run of hidden blocks in one row. It ends before `end`. */
export type Run = readonly [first: number, end: number];

type Edge = readonly [from: Point, to: Point];

const xAt = ([[x1, y1], [x2, y2]]: Edge, y: number) => x1 + ((x2 - x1) * (y - y1)) / (y2 - y1);

function hide(row: Uint8Array, x1: number, x2: number): void {
  const first = Math.floor(Math.min(x1, x2) + PIXEL_NOISE);
  row.fill(1, Math.max(first, 0), Math.max(Math.ceil(Math.max(x1, x2) - PIXEL_NOISE), 0));
}

/** Hides the blocks of the row that an edge passes through. */
function hideOutline(row: Uint8Array, top: number, edges: readonly Edge[]): void {
  for (const edge of edges) {
    const [[x1, y1], [x2, y2]] = edge;
    const upper = Math.min(y1, y2);
    const lower = Math.max(y1, y2);
    if (lower <= top + PIXEL_NOISE || upper >= top + 1 - PIXEL_NOISE) continue;
    if (upper === lower) hide(row, x1, x2);
    else hide(row, xAt(edge, Math.max(upper, top)), xAt(edge, Math.min(lower, top + 1)));
  }
}

/** Hides what the polygon winds around in the middle of the row. So a polygon that crosses itself has no holes. */
function hideInside(row: Uint8Array, top: number, edges: readonly Edge[]): void {
  const middle = top + 0.5;
  const crossings = edges
    .filter(([[, y1], [, y2]]) => y1 <= middle !== y2 <= middle)
    .map((edge) => ({ x: xAt(edge, middle), turn: Math.sign(edge[1][1] - edge[0][1]) }))
    .sort((a, b) => a.x - b.x);
  let winding = 0;
  let lastX = 0;
  for (const { x, turn } of crossings) {
    if (winding !== 0) hide(row, lastX, x);
    winding += turn;
    lastX = x;
  }
}

function runsIn(row: Uint8Array): Run[] {
  const runs: Run[] = [];
  for (let first = row.indexOf(1); first >= 0; ) {
    const next = row.indexOf(0, first);
    const end = next < 0 ? row.length : next;
    runs.push([first, end]);
    first = row.indexOf(1, end);
  }
  return runs;
}

/** Returns the hidden runs in each row of blocks, for a picture of that size. */
export function rasterise(masks: readonly Point[][], { width, height }: Size): Run[][] {
  const polygons = masks.map((mask) => {
    const points = mask.map(([x, y]): Point => [(x * width) / BLOCK_PIXELS, (y * height) / BLOCK_PIXELS]);
    return points.map((from, at): Edge => [from, points[(at + 1) % points.length] ?? from]);
  });
  const row = new Uint8Array(Math.ceil(width / BLOCK_PIXELS));
  return Array.from({ length: Math.ceil(height / BLOCK_PIXELS) }, (_, top) => {
    row.fill(0);
    for (const edges of polygons) {
      hideOutline(row, top, edges);
      hideInside(row, top, edges);
    }
    return runsIn(row);
  });
}
