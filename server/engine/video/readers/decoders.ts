import type { CodecOptions } from '../../../../native/codec.ts';
import { CodecError } from '../../../../native/codec.ts';
import { type DecodedImage, Decoder } from '../../../../native/decoder.ts';
import { messageOf } from '../../../base/errors.ts';
import { NAL, nalUnitsOf, typeOf } from '../../../codecs/h264/nal-units.ts';
import { colourInSps } from '../../../codecs/h264/sps.ts';
import { MAX_PIXELS } from '../../../codecs/limits.ts';
import { CODECS, type DecodableName } from '../../../codecs/table.ts';

/** libavcodec counts its own padding against `max_pixels`, so the limit gets some room for that. */
const COMMON = { max_pixels: MAX_PIXELS + 64 * 8192, threads: 1 };

/** These options make libavcodec report damage. By default it paints over it and says nothing. */
export const STRICT = { err_detect: 'bitstream+buffer+explode' };

function readColour(sps: Buffer): DecodedImage['colour'] {
  try {
    return colourInSps(sps);
  } catch (cause) {
    throw cause instanceof RangeError ? new CodecError('its SPS is cut short', { cause }) : cause;
  }
}

/** OpenH264 passes on no colour description, so this reads it from the SPS. */
class OpenH264Decoder extends Decoder {
  #colour: DecodedImage['colour'] = {};

  override decode(data: Uint8Array, use: (image: DecodedImage) => void): void {
    const sps = nalUnitsOf(data).find((unit) => typeOf(unit) === NAL.sps);
    if (sps) this.#colour = readColour(sps);
    super.decode(data, (image) => use({ ...image, colour: this.#colour }));
  }
}

export function openDecoder(codec: DecodableName, options: CodecOptions = {}): Decoder {
  const causes: string[] = [];
  for (const name of CODECS[codec].decoders) {
    try {
      const DecoderClass = name === 'libopenh264' ? OpenH264Decoder : Decoder;
      return new DecoderClass(name, { ...COMMON, ...options });
    } catch (error) {
      causes.push(messageOf(error));
    }
  }
  throw new Error(`no decoder works (${causes.join('; ')})`);
}
