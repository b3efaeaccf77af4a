// Calls libyuv directly. Every plane is checked against the picture's size before C sees it. libyuv names RGB formats
// as little-endian words, so its ARGB is the bytes B, G, R, A, and its RAW is R, G, B.
import { declare, type Pointer } from './library.ts';
import { assertCovers, type Plane } from './plane.ts';

/** A plane has `bytes` for every block of `columns` by `rows` pixels. */
export interface Sampling {
  readonly bytes: number;
  readonly columns: number;
  readonly rows: number;
}

const sampling = (bytes: number, columns = 1, rows = 1): Sampling => ({ bytes, columns, rows });
const FULL = sampling(1);
const HALF = sampling(1, 2);
const QUARTER = sampling(1, 2, 2);

/** The planes of each memory layout. */
export const LAYOUTS = {
  bytes1: [FULL],
  bytes3: [sampling(3)],
  bytes4: [sampling(4)],
  packed422: [sampling(4, 2)],
  nv12: [FULL, sampling(2, 2, 2)],
  i420: [FULL, QUARTER, QUARTER],
  i422: [FULL, HALF, HALF],
  i444: [FULL, FULL, FULL],
  i440: [FULL, sampling(1, 1, 2), sampling(1, 1, 2)],
  i411: [FULL, sampling(1, 4), sampling(1, 4)],
} as const satisfies Record<string, readonly Sampling[]>;

export type Layout = keyof typeof LAYOUTS;

export const rowBytesOf = ({ bytes, columns }: Sampling, width: number): number => Math.ceil(width / columns) * bytes;
export const rowsOf = ({ rows }: Sampling, height: number): number => Math.ceil(height / rows);

export interface Size {
  readonly width: number;
  readonly height: number;
}

type Argument = Uint8Array | number | Pointer;

/** Appends each plane's data and stride to `list`, as C takes them. Throws if a plane does not cover the picture. */
export function planeArguments(
  layout: Layout,
  planes: readonly Plane[],
  size: Size,
  list: Argument[] = [],
): Argument[] {
  LAYOUTS[layout].forEach((shape, index) => {
    const plane = planes[index];
    if (!plane) throw new RangeError(`plane ${index} of ${layout} is missing`);
    assertCovers(plane, rowBytesOf(shape, size.width), rowsOf(shape, size.height));
    list.push(plane.data, plane.stride);
  });
  return list;
}

export type Conversion<Table extends unknown[] = []> = (
  from: readonly Plane[],
  to: readonly Plane[],
  size: Size,
  ...table: Table
) => void;

/** Binds a function of the usual form: source planes, destination planes, perhaps a table, width and height. */
function conversion<Table extends [] | [Argument] = []>(
  name: string,
  from: Layout,
  to: Layout,
  tables?: Table['length'],
): Conversion<Table> {
  const planes = 'void *, int, '.repeat(LAYOUTS[from].length + LAYOUTS[to].length);
  const call = declare<(...args: Argument[]) => void>(`void ${name}(${planes}${tables ? 'void *, ' : ''}int, int)`);
  return (source, target, size, ...table) => {
    const list = planeArguments(to, target, size, planeArguments(from, source, size));
    list.push(...table, size.width, size.height);
    call(...list);
  };
}

export const I420Copy = conversion('I420Copy', 'i420', 'i420');
export const I422Copy = conversion('I422Copy', 'i422', 'i422');
export const I420Mirror = conversion('I420Mirror', 'i420', 'i420');
export const I420ToNV12 = conversion('I420ToNV12', 'i420', 'nv12');
export const I420ToYUY2 = conversion('I420ToYUY2', 'i420', 'packed422');
export const I400ToI420 = conversion('I400ToI420', 'bytes1', 'i420');
export const NV12ToI420 = conversion('NV12ToI420', 'nv12', 'i420');
export const YUY2ToI422 = conversion('YUY2ToI422', 'packed422', 'i422');
export const UYVYToI422 = conversion('UYVYToI422', 'packed422', 'i422');
export const ARGBCopy = conversion('ARGBCopy', 'bytes4', 'bytes4');
export const ARGBMirror = conversion('ARGBMirror', 'bytes4', 'bytes4');
/** Writes BT.601 in full range, as JPEG has it. */
export const ARGBToJ420 = conversion('ARGBToJ420', 'bytes4', 'i420');
export const I420ToARGBMatrix = conversion<[Pointer]>('I420ToARGBMatrix', 'i420', 'bytes4', 1);
export const I422ToARGBMatrix = conversion<[Pointer]>('I422ToARGBMatrix', 'i422', 'bytes4', 1);
export const ABGRToARGB = conversion('ABGRToARGB', 'bytes4', 'bytes4');
export const BGRAToARGB = conversion('BGRAToARGB', 'bytes4', 'bytes4');
export const RGBAToARGB = conversion('RGBAToARGB', 'bytes4', 'bytes4');
/** Reads pixels with ten bits for each colour, with red in the highest bits and blue in the lowest. */
export const AR30ToARGB = conversion('AR30ToARGB', 'bytes4', 'bytes4');
export const AR30ToABGR = conversion('AR30ToABGR', 'bytes4', 'bytes4');
export const RAWToARGB = conversion('RAWToARGB', 'bytes3', 'bytes4');
export const RGB24ToARGB = conversion('RGB24ToARGB', 'bytes3', 'bytes4');
export const ARGBToRAW = conversion('ARGBToRAW', 'bytes4', 'bytes3');
export const ARGBToRGB24 = conversion('ARGBToRGB24', 'bytes4', 'bytes3');
/** Writes BT.601's luma in full range. */
export const ARGBToJ400 = conversion('ARGBToJ400', 'bytes4', 'bytes1');
/** Writes BT.601 in limited range. */
export const ARGBToI420 = conversion('ARGBToI420', 'bytes4', 'i420');
/** Writes BT.601 in limited range. */
export const ARGBToI444 = conversion('ARGBToI444', 'bytes4', 'i444');
export const I420ToRGB24Matrix = conversion<[Pointer]>('I420ToRGB24Matrix', 'i420', 'bytes3', 1);
export const I422ToRGB24Matrix = conversion<[Pointer]>('I422ToRGB24Matrix', 'i422', 'bytes3', 1);

const FILTER_BOX = 3;
const scale = declare<(...args: Argument[]) => void>(
  'void ScalePlane(void *, int, int, int, void *, int, int, int, int)',
);

export function scalePlane(from: Plane, fromSize: Size, to: Plane, toSize: Size): void {
  assertCovers(from, fromSize.width, fromSize.height);
  assertCovers(to, toSize.width, toSize.height);
  scale(
    from.data,
    from.stride,
    fromSize.width,
    fromSize.height,
    to.data,
    to.stride,
    toSize.width,
    toSize.height,
    FILTER_BOX,
  );
}

function rotation(name: string, layout: Layout) {
  const planes = 'void *, int, '.repeat(2 * LAYOUTS[layout].length);
  const call = declare<(...args: Argument[]) => void>(`void ${name}(${planes}int, int, int)`);
  /** The function rotates a picture clockwise, after it has flipped it if asked to. `size` is the size of `from`. */
  return (from: readonly Plane[], to: readonly Plane[], size: Size, quarters: number, flipsRows = false): void => {
    const sides = [...planeArguments(layout, from, size), ...planeArguments(layout, to, turned(size, quarters))];
    call(...sides, size.width, flipsRows ? -size.height : size.height, quarters * 90);
  };
}

export const turned = ({ width, height }: Size, quarters: number): Size =>
  quarters % 2 ? { width: height, height: width } : { width, height };

export const I420Rotate = rotation('I420Rotate', 'i420');
export const ARGBRotate = rotation('ARGBRotate', 'bytes4');
export const RotatePlane = rotation('RotatePlane', 'bytes1');
