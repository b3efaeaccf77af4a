import { JpegDecoder } from '../../../../native/jpeg-decoder.ts';
import type { StreamBuffer } from '../../../../native/stream-buffer.ts';
import type { Colour } from '../../../../native/yuv-constants.ts';
import type { Region } from '../picture.ts';
import { chunksOf, clampCrop, cropOf, UnusableBuffer } from './buffer-layout.ts';
import { assertFits, Decoding, isWhole } from './decoding.ts';
import { completeJpeg, type Jpeg } from './jpeg-segments.ts';
import type { Reader, Reading } from './reader.ts';

/**
 * Reads an MJPEG camera. Each JPEG stands alone, so it is decoded only if somebody wants its pixels, or if it may be
 * damaged.
 */
export class JpegReader implements Reader {
  readonly #decoder = new JpegDecoder();
  readonly #decoding: Decoding;
  /** The last frame that was decoded was good, so the next may pass through unchecked. */
  #isTrusted = false;

  constructor(assumed: Colour) {
    this.#decoding = new Decoding(assumed);
  }

  read(buffer: StreamBuffer): Reading {
    const jpeg = completeJpeg(chunksOf(buffer)[0].data);
    assertFits(jpeg);
    const crop = clampCrop(cropOf(buffer), jpeg);
    let isDecoded = jpeg.wasUnended || !this.#isTrusted;
    if (isDecoded) this.#decode(jpeg, crop);
    const { data, width, height } = jpeg;
    return {
      coded: isWhole(crop, jpeg) ? { codec: 'jpeg', data, width, height, keyframe: true } : undefined,
      pixels: () => {
        try {
          if (!isDecoded) this.#decode(jpeg, crop);
        } catch (error) {
          // The last good picture stands in for a damaged frame. The next frame is checked as it comes.
          if (!(error instanceof UnusableBuffer)) throw error;
        }
        isDecoded = true;
        return this.#decoding.kept;
      },
    };
  }

  close(): void {
    this.#decoder.close();
  }

  #decode({ data, wasUnended }: Jpeg, crop: Region): void {
    this.#isTrusted = false;
    this.#decoder.isStrict = wasUnended;
    this.#decoding.decode(this.#decoder, data, crop);
    this.#isTrusted = true;
  }
}
