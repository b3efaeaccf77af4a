// What an H.264 sequence parameter set says about its pictures.

import type { Colour } from '../../../native/yuv-constants.ts';
import { statedColour } from '../../../native/yuv-constants.ts';
import type { StatedSize } from '../codec.ts';
import { BitReader } from './bit-reader.ts';

/** How the slices of a stream state their `frame_num`. */
export interface FrameNumbering {
  readonly bits: number;
  /** A slice has a `colour_plane_id` before that number. */
  readonly hasPlaneId: boolean;
  /** The stream may skip numbers. */
  readonly allowsGaps: boolean;
}

/** The colour matrices by `matrix_coefficients`. */
const MATRICES: Record<number, Colour['matrix']> = { 1: 'bt709', 5: 'bt601', 6: 'bt601' };
/** After this `aspect_ratio_idc`, the ratio follows as two numbers. */
const EXTENDED_ASPECT = 255;
/** The profiles whose SPS states its chroma format (H.264, 7.3.2.1.1). */
const HIGH_PROFILES = [100, 110, 122, 244, 44, 83, 86, 118, 128, 138, 139, 134, 135];

function skipScalingList(reader: BitReader, length: number): void {
  for (let index = 0, scale = 8; index < length && scale !== 0; index++) {
    const code = reader.golomb();
    scale = (scale + (code % 2 ? (code + 1) / 2 : -code / 2)) & 0xff;
  }
}

/** Reads what only the high profiles state. Returns whether the colour planes are coded apart. */
function readChromaFormat(reader: BitReader): boolean {
  const is444 = reader.golomb() === 3;
  const hasSeparatePlanes = is444 && reader.bit() === 1;
  reader.golomb(); // bit_depth_luma_minus8
  reader.golomb(); // bit_depth_chroma_minus8
  reader.bit(); // qpprime_y_zero_transform_bypass_flag
  const hasScalingMatrix = reader.bit();
  if (!hasScalingMatrix) return hasSeparatePlanes;
  for (let list = 0; list < (is444 ? 12 : 8); list++) {
    const isPresent = reader.bit();
    if (isPresent) skipScalingList(reader, list < 6 ? 16 : 64);
  }
  return hasSeparatePlanes;
}

function skipPictureOrder(reader: BitReader): void {
  const orderType = reader.golomb();
  if (orderType === 0) reader.golomb(); // log2_max_pic_order_cnt_lsb_minus4
  if (orderType !== 1) return;
  reader.bit(); // delta_pic_order_always_zero_flag
  reader.golomb(); // offset_for_non_ref_pic
  reader.golomb(); // offset_for_top_to_bottom_field
  for (let offsets = reader.golomb(); offsets > 0; offsets--) reader.golomb(); // offset_for_ref_frame
}

/** Reads an SPS up to the size. A field that is skipped has its name from H.264, 7.3.2.1.1, beside it. */
function readNumbering(reader: BitReader): FrameNumbering {
  const profile = reader.bits(8);
  reader.bits(16); // the constraint flags and level_idc
  reader.golomb(); // seq_parameter_set_id
  const hasPlaneId = HIGH_PROFILES.includes(profile) && readChromaFormat(reader);
  const numberBits = reader.golomb() + 4;
  skipPictureOrder(reader);
  reader.golomb(); // max_num_ref_frames
  return { bits: numberBits, hasPlaneId, allowsGaps: reader.bit() === 1 };
}

/** Reads an SPS up to its VUI. */
function readSize(reader: BitReader): StatedSize {
  readNumbering(reader);
  const columns = reader.golomb() + 1;
  const rows = reader.golomb() + 1;
  const isProgressive = reader.bit();
  if (!isProgressive) reader.bit(); // mb_adaptive_frame_field_flag
  reader.bit(); // direct_8x8_inference_flag
  const isCropped = reader.bit();
  const [left = 0, right = 0, top = 0, bottom = 0] = isCropped ? Array.from({ length: 4 }, () => reader.golomb()) : [];

  const fields = isProgressive ? 1 : 2;
  const coded = { width: 16 * columns, height: 16 * rows * fields };
  return { coded, width: coded.width - 2 * (left + right), height: coded.height - 2 * fields * (top + bottom) };
}

/** Returns the size that an SPS states. Throws a RangeError if the SPS is cut short. */
export const sizeInSps = (unit: Buffer): StatedSize => readSize(new BitReader(unit));

/** Throws a RangeError if the SPS is cut short. */
export const numberingInSps = (unit: Buffer): FrameNumbering => readNumbering(new BitReader(unit));

/**
 * Returns as much of the colours as the SPS states in its VUI (H.264, E.1.1). Throws a RangeError if it is cut short.
 */
export function colourInSps(unit: Buffer): Partial<Colour> {
  const reader = new BitReader(unit);
  readSize(reader);
  const hasVui = reader.bit();
  if (!hasVui) return {};
  const hasAspectRatio = reader.bit();
  if (hasAspectRatio && reader.bits(8) === EXTENDED_ASPECT) reader.bits(32); // sar_width and sar_height
  const hasOverscan = reader.bit();
  if (hasOverscan) reader.bit(); // overscan_appropriate_flag
  const hasSignalType = reader.bit();
  if (!hasSignalType) return {};
  reader.bits(3); // video_format
  const range = reader.bit() ? 'full' : 'limited';
  const hasDescription = reader.bit();
  if (!hasDescription) return { range };
  reader.bits(16); // colour_primaries and transfer_characteristics
  return statedColour(MATRICES[reader.bits(8)], range);
}
