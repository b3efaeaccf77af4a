import { CodecError } from '../../../../native/codec.ts';
import type { DecodedImage, Decoder } from '../../../../native/decoder.ts';
import type { Size } from '../../../../native/yuv.ts';
import type { Colour } from '../../../../native/yuv-constants.ts';
import { fitsLimit, SIZE_LIMIT } from '../../../codecs/limits.ts';
import { Canvas, type Region } from '../picture.ts';
import { clampCrop, UnusableBuffer } from './buffer-layout.ts';
import { importDecoded } from './import.ts';
import type { Reading } from './reader.ts';

export const isWhole = (crop: Region, size: Size): boolean => crop.width === size.width && crop.height === size.height;

export function assertFits(size: Size): void {
  if (!fitsLimit(size)) throw new UnusableBuffer(`a frame is ${size.width}x${size.height}; the limit is ${SIZE_LIMIT}`);
}

type ImageFacts = Pick<DecodedImage, 'width' | 'height' | 'reorders'>;

/** Decodes frames into memory of our own, where the last good picture is kept. */
export class Decoding {
  kept: ReturnType<Reading['pixels']>;

  readonly #assumed: Colour;
  readonly #canvas = new Canvas();

  /** `assumed` applies where the bitstream states no colours. */
  constructor(assumed: Colour) {
    this.#assumed = assumed;
  }

  /** Decodes a frame into `kept`. Returns its size before the crop, or undefined if the decoder gave no picture. */
  decode(decoder: Pick<Decoder, 'decode'>, data: Uint8Array, claimedCrop: Region | undefined): ImageFacts | undefined {
    let facts: ImageFacts | undefined;
    try {
      decoder.decode(data, (image) => {
        assertFits(image);
        const crop = clampCrop(claimedCrop, image);
        this.kept = { picture: importDecoded(image, crop, this.#assumed, this.#canvas), crop };
        facts = { width: image.width, height: image.height, reorders: image.reorders };
      });
    } catch (error) {
      throw error instanceof CodecError ? new UnusableBuffer(`a frame is unusable: ${error.message}`) : error;
    }
    return facts;
  }
}
