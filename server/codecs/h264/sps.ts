// What an H.264 sequence parameter set says about its pictures.

import type { Colour } from '../../../native/yuv-constants.ts';
import { statedColour } from '../../../native/yuv-constants.ts';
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

/** Skips what only the high profiles state. */
function skipChromaFormat(reader: BitReader): void {
  const { bit, golomb } = reader;
  const is444 = golomb() === 3;
  if (is444) bit(); // separate_colour_plane_flag
  golomb(); // bit_depth_luma_minus8
  golomb(); // bit_depth_chroma_minus8
  bit(); // qpprime_y_zero_transform_bypass_flag
  const hasScalingMatrix = bit();
  if (!hasScalingMatrix) return;
  for (let list = 0; list < (is444 ? 12 : 8); list++) {
    const isPresent = bit();
    if (isPresent) skipScalingList(reader, list < 6 ? 16 : 64);
  }
}

function skipPictureOrder({ bit, golomb }: BitReader): void {
  const orderType = golomb();
  if (orderType === 0) golomb(); // log2_max_pic_order_cnt_lsb_minus4
  if (orderType !== 1) return;
  bit(); // delta_pic_order_always_zero_flag
  golomb(); // offset_for_non_ref_pic
  golomb(); // offset_for_top_to_bottom_field
  for (let offsets = golomb(); offsets > 0; offsets--) golomb(); // offset_for_ref_frame
}

/** Reads an SPS up to its VUI. A field that is skipped has its name from H.264, 7.3.2.1.1, beside it. */
function readSize(reader: BitReader): StatedSize {
  const { bit, bits, golomb } = reader;
  const profile = bits(8);
  bits(16); // the constraint flags and level_idc
  golomb(); // seq_parameter_set_id
  if (HIGH_PROFILES.includes(profile)) skipChromaFormat(reader);
  golomb(); // log2_max_frame_num_minus4
  skipPictureOrder(reader);
  golomb(); // max_num_ref_frames
  bit(); // gaps_in_frame_num_value_allowed_flag
  const columns = golomb() + 1;
  const rows = golomb() + 1;
  const isProgressive = bit();
  if (!isProgressive) bit(); // mb_adaptive_frame_field_flag
  bit(); // direct_8x8_inference_flag
  const isCropped = bit();
  const [left = 0, right = 0, top = 0, bottom = 0] = isCropped ? Array.from({ length: 4 }, golomb) : [];

  const fields = isProgressive ? 1 : 2;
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
  const hasVui = bit();
  if (!hasVui) return {};
  const hasAspectRatio = bit();
  if (hasAspectRatio && bits(8) === EXTENDED_ASPECT) bits(32); // sar_width and sar_height
  const hasOverscan = bit();
  if (hasOverscan) bit(); // overscan_appropriate_flag
  const hasSignalType = bit();
  if (!hasSignalType) return {};
  bits(3); // video_format
  const range = bit() ? 'full' : 'limited';
  const hasDescription = bit();
  if (!hasDescription) return { range };
  bits(16); // colour_primaries and transfer_characteristics
  return statedColour(MATRICES[bits(8)], range);
}
