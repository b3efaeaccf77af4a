import type { EncodedPacket } from '../../../../native/encoder.ts';
import { filterH264 } from '../../../../native/h264-filter.ts';
import type { Plane } from '../../../../native/plane.ts';
import type { Colour } from '../../../../native/yuv-constants.ts';
import { isSlice, nalUnitsOf, ParameterSets } from '../../../codecs/h264/nal-units.ts';
import type { Encoder } from './candidates.ts';

/**
 * Returns the bitstream filter that states these colours. The numbers are ITU-T H.273's: BT.709 primaries, the sRGB
 * curve, and the matrix.
 */
function tagsFor({ matrix, range }: Colour): string {
  const tags = {
    colour_primaries: 1,
    transfer_characteristics: 13,
    matrix_coefficients: matrix === 'bt709' ? 1 : 6,
    video_full_range_flag: range === 'full' ? 1 : 0,
  };
  return `h264_metadata=${Object.entries(tags)
    .map(([name, value]) => `${name}=${value}`)
    .join(':')}`;
}

/**
 * Wraps a V4L2 memory-to-memory encoder, such as a Raspberry Pi's, and mends its H.264. Such an encoder gives its SPS
 * and PPS as a packet of their own, and FFmpeg tells it nothing about colours.
 */
export class M2mEncoder implements Encoder {
  readonly name: string;
  readonly layout: Encoder['layout'];

  readonly #encoder: Encoder;
  readonly #tags: string;
  readonly #parameterSets = new ParameterSets();

  /** Takes over `encoder`, and closes it. */
  constructor(encoder: Encoder, colour: Colour) {
    this.name = encoder.name;
    this.layout = encoder.layout;
    this.#encoder = encoder;
    this.#tags = tagsFor(colour);
  }

  encode(picture: readonly Plane[], timeUs: number, wantsKeyframe: boolean): EncodedPacket[] {
    return this.#encoder.encode(picture, timeUs, wantsKeyframe).flatMap((packet) => {
      const { data, keyframe } = this.#parameterSets.complete(packet.data);
      if (!nalUnitsOf(data).some(isSlice)) return [];
      return { data: keyframe ? filterH264(this.#tags, data) : data, pts: packet.pts, keyframe };
    });
  }

  close(): void {
    this.#encoder.close();
  }
}
