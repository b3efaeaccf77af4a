// Masks, crops, flips and rotates a picture in one pass. It goes strip by strip, so that each stays in the CPU's cache.
import type { Plane } from '../../../../native/plane.ts';
import * as yuv from '../../../../native/yuv.ts';
import { cropInPixels, WHOLE_PICTURE } from '../../../../shared/edit-geometry.ts';
import type { PictureEdits } from '../../../sources/target.ts';
import { BAND_ROWS, bandCountOf, newVersion } from '../bands.ts';
import { Canvas, offsetPlanes, type Picture, type Region } from '../picture.ts';
import { BLOCK_PIXELS, type Run, rasterise } from './mask-raster.ts';

const STRIP_ROWS = 64;
const BLACK = { limitedLuma: 16, chroma: 128 };

/** The crop keeps no pixel of a picture of this size. */
export class EmptyCrop extends Error {}

/** One plane of the cropped picture, and where it goes. Sizes are in samples. */
interface PlaneJob extends yuv.Size {
  readonly sampling: yuv.Sampling;
  readonly from: Plane;
  readonly to: Plane;
  readonly black: number;
}

/** What stays the same for as long as the pictures have one size, layout and range. */
interface Plan {
  readonly key: string;
  readonly crop: Region;
  readonly hidden: readonly Run[][];
  /** The versions of the last picture's bands, and of the result's. */
  before: Picture['versions'];
  versions: readonly number[];
}

const viewAt = ({ data, stride }: Plane, byte: number, row: number): Plane => ({
  data: data.subarray(row * stride + byte),
  stride,
});

/** 4:2:2 on its side would be a layout that nothing takes. Skipping every other row of colours makes it 4:2:0. */
function asI420(picture: Picture): Picture {
  const planes = picture.planes.map(({ data, stride }, index) => ({ data, stride: index ? 2 * stride : stride }));
  return { ...picture, layout: 'i420', planes };
}

function blackOf({ layout, colour }: Picture, planeIndex: number): number {
  if (planeIndex > 0) return BLACK.chroma;
  return layout !== 'bytes4' && colour.range === 'limited' ? BLACK.limitedLuma : 0;
}

export class Geometry {
  readonly #edits: PictureEdits;
  /** Every orientation is some quarter turns, after the rows have been flipped or not. */
  readonly #quarters: number;
  readonly #flipsRows: boolean;
  readonly #canvas = new Canvas();
  #strip = new Uint8Array();
  #plan: Plan | undefined;

  constructor(edits: PictureEdits) {
    this.#edits = edits;
    this.#flipsRows = edits.flip !== undefined;
    this.#quarters = ((edits.rotate ?? 0) / 90 + (edits.flip === 'horizontal' ? 2 : 0)) % 4;
  }

  /**
   * Returns a copy, which is valid until the next call. Of a screen, only what has changed is copied again. Throws
   * EmptyCrop.
   */
  apply(given: Picture): Picture {
    const picture = given.layout === 'i422' && this.#quarters % 2 ? asI420(given) : given;
    const { layout, colour, versions } = picture;
    const plan = this.#planFor(picture);
    const { crop } = plan;
    const size = yuv.turned(crop, this.#quarters);
    const planes = this.#canvas.planes(layout, size);
    const sources = offsetPlanes(layout, picture.planes, crop.x, crop.y);
    const jobs = planes.map((to, index): PlaneJob => {
      const sampling = yuv.LAYOUTS[layout][index] ?? yuv.LAYOUTS.bytes1[0];
      const width = Math.ceil(crop.width / sampling.columns);
      const from = sources[index] ?? to;
      return { sampling, from, to, width, height: yuv.rowsOf(sampling, crop.height), black: blackOf(picture, index) };
    });

    const changed = new Array<boolean>(bandCountOf(size)).fill(false);
    for (let top = 0; top < crop.height; top += STRIP_ROWS) {
      const end = Math.min(top + STRIP_ROWS, crop.height);
      if (!hasChanged(plan.before, versions, crop.y + top, crop.y + end)) continue;
      for (const job of jobs) this.#copyStrip(job, plan, top, end);
      const { y, height } = this.#placeOf(crop, top, end);
      changed.fill(true, Math.floor(y / BAND_ROWS), Math.ceil((y + height) / BAND_ROWS));
    }
    plan.before = versions;
    if (versions) plan.versions = changed.map((isNew, band) => (isNew ? newVersion() : (plan.versions[band] ?? 0)));
    return { layout, planes, width: size.width, height: size.height, colour, versions: versions && plan.versions };
  }

  /** Has the next picture copied whole, because somebody has drawn on the last result. */
  forgetResult(): void {
    if (this.#plan) this.#plan.before = undefined;
  }

  #planFor({ layout, width, height, colour }: Picture): Plan {
    const key = `${layout} ${width}x${height} ${colour.range}`;
    if (this.#plan?.key === key) return this.#plan;
    const size = { width, height };
    const crop = cropInPixels(this.#edits.crop ?? WHOLE_PICTURE, size);
    if (crop.width === 0 || crop.height === 0) throw new EmptyCrop(`its crop keeps no pixel of ${width}x${height}`);
    const { masks } = this.#edits;
    this.#strip = new Uint8Array(masks ? STRIP_ROWS * 4 * crop.width : 0);
    this.#plan = { key, crop, hidden: masks ? rasterise(masks, size) : [], before: undefined, versions: [] };
    return this.#plan;
  }

  /** Returns where the rows from `top` to `end` of a picture of that size lie in the result. */
  #placeOf({ width, height }: yuv.Size, top: number, end: number): Region {
    // A clockwise quarter turn and a half turn both move the first row to the far side.
    const isReversed = this.#flipsRows !== (this.#quarters === 1 || this.#quarters === 2);
    const start = isReversed ? height - end : top;
    return this.#quarters % 2
      ? { x: start, y: 0, width: end - top, height: width }
      : { x: 0, y: start, width, height: end - top };
  }

  /** `top` and `end` are rows of pixels in the cropped picture. */
  #copyStrip(job: PlaneJob, plan: Plan, top: number, end: number): void {
    const { sampling, width, to } = job;
    const firstRow = top / sampling.rows;
    const endRow = yuv.rowsOf(sampling, end);
    const size = { width, height: endRow - firstRow };
    const turn = sampling.bytes === 4 ? yuv.ARGBRotate : yuv.RotatePlane;
    let strip = viewAt(job.from, 0, firstRow);
    const blockRows = plan.hidden.slice(
      (plan.crop.y + top) / BLOCK_PIXELS,
      Math.ceil((plan.crop.y + end) / BLOCK_PIXELS),
    );
    if (blockRows.some((runs) => runs.length > 0)) {
      // The masks are painted on a copy, so that the kept picture is whole if they are taken off.
      const copy = { data: this.#strip, stride: width * sampling.bytes };
      turn([strip], [copy], size, 0);
      paint(copy, job, blockRows, { firstBlock: plan.crop.x / BLOCK_PIXELS, rows: size.height });
      strip = copy;
    }
    const { x, y } = this.#placeOf(job, firstRow, endRow);
    turn([strip], [viewAt(to, x * sampling.bytes, y)], size, this.#quarters, this.#flipsRows);
  }
}

/** Whether any band of the rows from `top` to `end` may have changed. */
function hasChanged(before: Picture['versions'], now: Picture['versions'], top: number, end: number): boolean {
  if (!before || !now) return true;
  for (let band = Math.floor(top / BAND_ROWS); band * BAND_ROWS < end; band++) {
    if (before[band] !== now[band]) return true;
  }
  return false;
}

/** Paints the hidden blocks into a tightly packed strip of one plane. */
function paint(
  { data, stride }: Plane,
  { sampling, black }: PlaneJob,
  blockRows: readonly Run[][],
  { firstBlock, rows }: { firstBlock: number; rows: number },
): void {
  const blockBytes = (BLOCK_PIXELS / sampling.columns) * sampling.bytes;
  for (let row = 0; row < rows; row++) {
    for (const [first, end] of blockRows[Math.floor((row * sampling.rows) / BLOCK_PIXELS)] ?? []) {
      const left = Math.max((first - firstBlock) * blockBytes, 0);
      const right = Math.min((end - firstBlock) * blockBytes, stride);
      if (left < right) data.fill(black, row * stride + left, row * stride + right);
    }
  }
}
