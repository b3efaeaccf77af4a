import type { Plane } from '../../../native/plane.ts';
import { LAYOUTS, type Layout, rowBytesOf, rowsOf, type Size, scalePlane } from '../../../native/yuv.ts';
import type { Colour } from '../../../native/yuv-constants.ts';

export interface Region extends Size {
  readonly x: number;
  readonly y: number;
}

/** Pixels in our own memory. Every capture format becomes one of three layouts, of which `bytes4` is BGRx. */
export interface Picture extends Size {
  readonly layout: 'i420' | 'i422' | 'bytes4';
  readonly planes: readonly Plane[];
  /** For `bytes4`, these are the colours that the picture has once it is converted to YUV. */
  readonly colour: Colour;
  /** A screen's picture has a version for each band, so that work is done only where it changed. See `bands.ts`. */
  readonly versions?: readonly number[];
  /** Set if the picture was decoded at half its size. Renditions take their sizes and bitrates from the full one. */
  readonly fullSize?: Size | undefined;
}

/** What an encoder takes. It is I420, unless the rendition keeps the colours at full resolution. */
export interface YuvPicture extends Omit<Picture, 'layout'> {
  readonly layout: 'i420' | 'i444';
}

/** Given a picture's full size, this says whether half of it would do. */
export type HalfSizeCheck = (full: Size) => boolean;

export const halfOf = ({ width, height }: Size): Size => ({
  width: Math.ceil(width / 2),
  height: Math.ceil(height / 2),
});

/** The colours that libyuv gives when it converts RGB to YUV. */
export const RGB_AS_YUV: Colour = { matrix: 'bt601', range: 'limited' };

export const swapChroma = (planes: readonly Plane[]): Plane[] => [...planes.slice(0, 1), ...planes.slice(1).reverse()];

export type Planar = Size & { layout: Layout; planes: readonly Plane[] };

/** Returns the bytes in a row, and the rows, of one plane of a picture. */
export function planeSize(layout: Layout, { width, height }: Size, index: number): Size {
  const shape = LAYOUTS[layout][index] ?? LAYOUTS.bytes1[0];
  return { width: rowBytesOf(shape, width), height: rowsOf(shape, height) };
}

/**
 * Scales each plane into its counterpart. With `share`, a plane that has the right size already is returned without a
 * copy.
 */
export function resamplePlanes(from: Planar, to: Planar, share?: 'or share'): Plane[] {
  return to.planes.map((target, index) => {
    const source = from.planes[index] ?? target;
    const before = planeSize(from.layout, from, index);
    const after = planeSize(to.layout, to, index);
    if (share && before.width === after.width && before.height === after.height) return source;
    scalePlane(source, before, target, after);
    return target;
  });
}

/** Returns views of the planes that begin at the pixel `x`, `y`. */
export const offsetPlanes = (layout: Layout, planes: readonly Plane[], x: number, y: number): readonly Plane[] =>
  x === 0 && y === 0
    ? planes
    : planes.map(({ data, stride }, index) => {
        const { bytes, columns, rows } = LAYOUTS[layout][index] ?? LAYOUTS.bytes1[0];
        return { data: data.subarray(Math.floor(y / rows) * stride + Math.floor(x / columns) * bytes), stride };
      });

/** Lays planes out back to back in `memory`, with no padding. Returns them, and how many bytes they take. */
export function packedPlanes(layout: Layout, { width, height }: Size, memory: Uint8Array) {
  let bytes = 0;
  const planes = LAYOUTS[layout].map((shape): Plane => {
    const start = bytes;
    const stride = rowBytesOf(shape, width);
    bytes += stride * rowsOf(shape, height);
    return { data: memory.subarray(start, bytes), stride };
  });
  return { planes, bytes };
}

/** Pixel memory that is used again for every frame, so that steady streaming allocates none. */
export class Canvas {
  #memory = new Uint8Array();
  #last: Planar | undefined;

  /** The memory of all the planes, back to back. */
  get memory(): Uint8Array<ArrayBuffer> {
    return this.#memory;
  }

  /** Returns tightly packed planes. They share their memory with those that the last call returned. */
  planes(layout: Layout, { width, height }: Size): readonly Plane[] {
    const last = this.#last;
    if (last?.layout === layout && last.width === width && last.height === height) return last.planes;
    const { bytes } = packedPlanes(layout, { width, height }, this.#memory);
    if (this.#memory.length !== bytes) this.#memory = new Uint8Array(bytes);
    const { planes } = packedPlanes(layout, { width, height }, this.#memory);
    this.#last = { layout, width, height, planes };
    return planes;
  }
}
