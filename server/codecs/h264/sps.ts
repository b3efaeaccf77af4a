// What an H.264 sequence parameter set says about its pictures.

import type { Colour } from '../../../native/yuv-constants.ts';
import type { StatedSize } from '../codec.ts';
import { bitReader } from './bit-reader.ts';

type BitReader = ReturnType<typeof bitReader>;

/** The colour matrices by `matrix_coefficients`. */
const MATRICES: Record<number, Colour['matrix']> = { 1: 'bt709', 5: 'bt601', 6: 'bt601' };
/** After this `aspect_ratio_idc`, the ratio follows as two numbers. */
const EXTENDED_ASPECT = 255;
/** The profiles whose SPS states its chroma format (H.264, 7.3.2.1.1). */
const HIGH_PROFILES = [100, 110, 122, 244, 44, 83, 86, 118, 128, 138, 139, 134, 135];

function skipScalingList({ golomb }: BitReader, length: number): void {
  for (let index = 0, scale = 8; index < length && scale !== 0; index++) {
    const code = golomb();
    scale = (scale + (code % 2 ? (code + 1) / 2 : -code / 2)) & 0xff;
  }
}

/** Reads up to the VUI. */
function readSize(reader: BitReader): StatedSize {
  const { bit, bits, golomb } = reader;
  const skip = (count: number) => {
    for (let left = count; left > 0; left--) golomb();
  };
  const profile = bits(24) >> 16;
  skip(1);
  if (HIGH_PROFILES.includes(profile)) {
    const is444 = golomb() === 3;
    if (is444) bit();
    skip(2);
    bit();
    for (let list = bit() ? 0 : 12; list < (is444 ? 12 : 8); list++)
      if (bit()) skipScalingList(reader, list < 6 ? 16 : 64);
  }
  skip(1);
  const orderType = golomb();
  if (orderType === 0) skip(1);
  if (orderType === 1) {
    bit();
    skip(2);
    skip(golomb());
  }
  skip(1);
  bit();
  const [columns, rows, fields] = [golomb() + 1, golomb() + 1, 2 - bit()];
  bits(fields);
  const [left = 0, right = 0, top = 0, bottom = 0] = bit() ? Array.from({ length: 4 }, golomb) : [];
  const coded = { width: 16 * columns, height: 16 * rows * fields };
  return { coded, width: coded.width - 2 * (left + right), height: coded.height - 2 * fields * (top + bottom) };
}

/** Returns the size that an SPS states. Throws a RangeError if the SPS is cut short. */
export const sizeInSps = (unit: Buffer): StatedSize => readSize(bitReader(unit));

/**
 * Returns as much of the colours as the SPS states in its VUI (H.264, E.1.1). Throws a RangeError if it is cut short.
 */
export function colourInSps(unit: Buffer): Partial<Colour> {
  const reader = bitReader(unit);
  const { bit, bits } = reader;
  readSize(reader);
  if (!bit()) return {}; // no VUI
  if (bit() && bits(8) === EXTENDED_ASPECT) bits(32);
  if (bit()) bit(); // overscan
  if (!bit()) return {}; // no signal type
  bits(3); // video_format
  const range = bit() ? 'full' : 'limited';
  // The primaries and the transfer function come before the matrix.
  const matrix = bit() ? MATRICES[bits(24) & 0xff] : undefined;
  return matrix ? { matrix, range } : { range };
}
