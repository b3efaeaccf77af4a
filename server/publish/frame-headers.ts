// What a frame says of itself, read before any decoder sees it.
import type { Size } from '../../native/yuv.ts';
import { bitReader } from '../media/bit-reader.ts';
import { NAL, nalUnitsOf, typeOf } from '../media/h264.ts';

/** The profiles whose SPS states its chroma format (H.264, 7.3.2.1.1). */
const HIGH_PROFILES = [100, 110, 122, 244, 44, 83, 86, 118, 128, 138, 139, 134, 135];

function skipScalingList({ golomb }: ReturnType<typeof bitReader>, length: number): void {
  for (let index = 0, scale = 8; index < length && scale !== 0; index++) {
    const code = golomb();
    scale = (scale + (code % 2 ? (code + 1) / 2 : -code / 2)) & 0xff;
  }
}

function sizeInSps(unit: Buffer): StatedSize {
  const reader = bitReader(unit);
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

export interface StatedSize extends Size {
  /** Before the crop: what a decoder has to hold. */
  coded: Size;
}

/** Of every SPS in it. Throws a RangeError if one is cut short. */
export const h264Sizes = (accessUnit: Uint8Array): StatedSize[] =>
  nalUnitsOf(accessUnit)
    .filter((unit) => typeOf(unit) === NAL.sps)
    .map(sizeInSps);

/** Only a keyframe has one (RFC 6386, 9.1). Throws a RangeError if it is cut short. */
export function vp8Sizes(frame: Buffer): StatedSize[] {
  if (frame.readUInt8(0) & 1) return [];
  const size = { width: frame.readUInt16LE(6) & 0x3fff, height: frame.readUInt16LE(8) & 0x3fff };
  return [{ ...size, coded: size }];
}
