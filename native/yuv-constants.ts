import koffi from 'koffi';
import { addressOf, type Pointer, viewOf } from './library.ts';

export interface Colour {
  readonly matrix: 'bt601' | 'bt709';
  readonly range: 'limited' | 'full';
}

/** Returns a colour description that has only the parts which are known. */
export function statedColour(
  matrix: Colour['matrix'] | undefined,
  range: Colour['range'] | undefined,
): Partial<Colour> {
  const colour: { -readonly [Key in keyof Colour]?: Colour[Key] } = {};
  if (matrix) colour.matrix = matrix;
  if (range) colour.range = range;
  return colour;
}

/** libyuv's fixed-point form of a matrix: the gain and bias of Y, and the share of U and V in B, G and R. */
type Coefficients = Record<'yg' | 'yb' | 'ub' | 'ug' | 'vg' | 'vr', number>;

const LUMA_WEIGHTS = { bt601: { red: 0.299, blue: 0.114 }, bt709: { red: 0.2126, blue: 0.0722 } };
const STOCK_NAMES = { bt601: { limited: 'I601', full: 'JPEG' }, bt709: { limited: 'H709', full: 'F709' } };

function coefficientsOf({ matrix, range }: Colour): Coefficients {
  const { red, blue } = LUMA_WEIGHTS[matrix];
  const [black, luma, chroma] = range === 'full' ? [0, 1, 1] : [16, 255 / 219, 255 / 224];
  const fixed = (share: number) => Math.round(64 * chroma * share);
  const ub = 2 * (1 - blue);
  const vr = 2 * (1 - red);
  const green = 1 - red - blue;
  return {
    yg: Math.round((luma * 64 * 65536) / 257),
    yb: Math.round(32 - luma * 64 * black),
    ub: fixed(ub),
    ug: fixed((ub * blue) / green),
    vg: fixed((vr * red) / green),
    vr: fixed(vr),
  };
}

const repeat = (count: number, ...values: number[]) => Array.from({ length: count }, () => values).flat();
const struct = (bytes: number[], words: number[]) =>
  Buffer.concat([Uint8Array.from(bytes), new Uint8Array(Int16Array.from(words).buffer)]);

/** The layouts of `struct YuvConstants`, on x86 and on ARM. */
const LAYOUTS: ((coefficients: Coefficients) => Buffer)[] = [
  ({ yg, yb, ub, ug, vg, vr }) =>
    struct([...repeat(16, ub, 0), ...repeat(16, ug, vg), ...repeat(16, 0, vr)], [...repeat(16, yg), ...repeat(16, yb)]),
  ({ yg, yb, ub, ug, vg, vr }) =>
    struct([ub, vr, ug, vg, ...repeat(12, 0)], [yg, ub * 128 - yb, (ug + vg) * 128 + yb, vr * 128 - yb, yb, 0, 0, 0]),
];

const ALIGNMENT = 64;
/** Holds the memory that `allocate` returns pointers into. It is freed with the worker. */
const allocations: Buffer[] = [];

function allocate(bytes: Buffer): Pointer {
  const memory = Buffer.alloc(256 + ALIGNMENT);
  const start = koffi.address(memory);
  const offset = ALIGNMENT - Number(start % BigInt(ALIGNMENT));
  memory.set(bytes, offset);
  allocations.push(memory);
  return start + BigInt(offset);
}

function build(colour: Colour, mirrored: boolean): Pointer {
  // The layout is private to libyuv. We trust one of ours only if it reproduces, byte for byte, a stock matrix that has
  // no capped coefficient.
  const layout = LAYOUTS.find((candidate) => {
    const bytes = candidate(coefficientsOf({ matrix: 'bt601', range: 'full' }));
    return bytes.equals(viewOf(addressOf('kYuvJPEGConstants'), bytes.length));
  });
  if (!layout) return addressOf(`k${mirrored ? 'Yvu' : 'Yuv'}${STOCK_NAMES[colour.matrix][colour.range]}Constants`);
  const exact = coefficientsOf(colour);
  const { ub, ug, vg, vr } = exact;
  return allocate(layout(mirrored ? { ...exact, ub: vr, ug: vg, vg: ug, vr: ub } : exact));
}

const built = new Map<string, Pointer>();

/**
 * Returns constants for libyuv's `*Matrix` functions. Its stock constants cap the share of U in blue, which turns a
 * BT.709 blue of 200 into 191. With `mirrored` constants, and U and V swapped, a function writes red where it would
 * write blue.
 */
export function yuvConstants(colour: Colour, mirrored: boolean): Pointer {
  const key = `${colour.matrix} ${colour.range} ${mirrored}`;
  const constants = built.get(key) ?? build(colour, mirrored);
  built.set(key, constants);
  return constants;
}
