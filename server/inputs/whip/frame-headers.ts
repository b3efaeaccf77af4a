// What a frame says of itself, read before any decoder sees it.
import { NAL, nalUnitsOf, typeOf } from '../../codecs/h264/nal-units.ts';
import { type StatedSize, sizeInSps } from '../../codecs/h264/sps.ts';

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
