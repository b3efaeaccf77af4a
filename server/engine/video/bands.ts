// Finds what has changed in a screen's picture, in bands that are as wide as the picture. A band gets a new version
// whenever its pixels change. Each later step remembers the versions that it has seen, so it misses no change when it
// skips frames.
import type { Plane } from '../../../native/plane.ts';
import type { Conversion, Layout, Size } from '../../../native/yuv.ts';
import { DamagePlanner } from './damage.ts';
import { Canvas, offsetPlanes, type Planar, planeSize, type Region } from './picture.ts';

/** A band is one row of H.264's macroblocks. */
export const BAND_ROWS = 16;

type Pixels = Planar & { readonly versions?: readonly number[] | undefined };
type Versioned = Planar & { readonly versions: readonly number[] };

let lastVersion = 0;

/** Returns a version that no band in this thread has had. */
export const newVersion = (): number => ++lastVersion;

export const bandCountOf = ({ height }: Size): number => Math.ceil(height / BAND_ROWS);

function bandOf({ layout, planes, width, height }: Pixels, index: number): Pixels {
  const top = index * BAND_ROWS;
  return { layout, planes: offsetPlanes(layout, planes, 0, top), width, height: Math.min(BAND_ROWS, height - top) };
}

/** Makes a tightly packed plane equal to `from`. Returns whether it differed. `size` is in bytes and rows. */
function copyIfChanged(from: Plane, to: Plane, { width, height }: Size): boolean {
  // Rows without padding are compared in one call.
  const [runs, runBytes] = from.stride === width ? [1, width * height] : [height, width];
  let hasChanged = false;
  for (let run = 0; run < runs; run++) {
    const source = from.data.subarray(run * from.stride, run * from.stride + runBytes);
    const target = to.data.subarray(run * to.stride, run * to.stride + runBytes);
    if (!hasChanged && Buffer.compare(source, target) === 0) continue;
    target.set(source);
    hasChanged = true;
  }
  return hasChanged;
}

/** Keeps a copy of the newest picture, and finds its changes by comparing pixels. */
export class BandTracker {
  /** Whether `keep` has left some bands of the last picture uncompared, so that the copy could be stale there. */
  hasSkipped = false;

  readonly #canvas = new Canvas();
  readonly #planner = new DamagePlanner();
  #kept: Versioned | undefined;

  /**
   * Returns the copy, with its versions. Its pixels are valid until the next call. With `damage`, most bands outside
   * those regions are taken to be unchanged.
   */
  keep(picture: Pixels, damage?: readonly Region[]): Versioned {
    const { layout, width, height } = picture;
    const copy = { layout, planes: this.#canvas.planes(layout, picture), width, height };
    // The canvas gives the same planes until the layout or the size changes.
    const before = this.#kept?.planes === copy.planes ? this.#kept.versions : undefined;
    const plan = this.#planner.plan(before && damage, bandCountOf(picture), BAND_ROWS);
    const update = (index: number, version: number | undefined) => {
      const source = bandOf(picture, index);
      const changes = bandOf(copy, index).planes.map((plane, at) =>
        copyIfChanged(source.planes[at] ?? plane, plane, planeSize(layout, source, at)),
      );
      return changes.includes(true) ? newVersion() : (version ?? newVersion());
    };
    let versions = plan.map((action, index) =>
      action === 'skip' ? (before?.[index] ?? 0) : update(index, before?.[index]),
    );
    const wasDamageWrong = plan.some((action, index) => action === 'spot check' && versions[index] !== before?.[index]);
    if (wasDamageWrong) {
      this.#planner.distrust();
      versions = versions.map((version, index) => (plan[index] === 'skip' ? update(index, version) : version));
    }
    this.hasSkipped = !wasDamageWrong && plan.includes('skip');
    this.#kept = { versions, ...copy };
    return this.#kept;
  }
}

/** Converts one picture after another into the same memory, and skips the bands that it has converted already. */
export class BandConverter {
  readonly #canvas = new Canvas();
  #last: { planes: readonly Plane[]; conversion: Conversion; versions: Pixels['versions'] } | undefined;

  /** A picture without versions is converted whole. The result is valid until the next call. */
  convert(picture: Pixels, layout: Layout, conversion: Conversion): readonly Plane[] {
    const { width, height, versions } = picture;
    const planes = this.#canvas.planes(layout, picture);
    const last = this.#last;
    const before = last?.planes === planes && last.conversion === conversion ? last.versions : undefined;
    this.#last = { planes, conversion, versions };
    if (!versions || !before) {
      conversion(picture.planes, planes, picture);
      return planes;
    }
    for (let index = 0; index < bandCountOf(picture); index++) {
      if (versions[index] === before[index]) continue;
      const source = bandOf(picture, index);
      conversion(source.planes, bandOf({ layout, planes, width, height }, index).planes, source);
    }
    return planes;
  }
}
