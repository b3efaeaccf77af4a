import { JpegDecoder } from '../../../../native/jpeg-decoder.ts';
import type { StreamBuffer } from '../../../../native/stream-buffer.ts';
import type { Colour } from '../../../../native/yuv-constants.ts';
import { Canvas, type Region } from '../picture.ts';
import { chunksOf, clampCrop, cropOf } from './buffer-layout.ts';
import { assertFits, decoding, isUsable, isWhole } from './decoding.ts';
import { importDecoded } from './import.ts';
import { completeJpeg, type Jpeg } from './jpeg-segments.ts';
import type { Pixels, Reader, Reading } from './reader.ts';

/** A smaller picture is always decoded whole. libjpeg-turbo could take its half size for another of its scales. */
const LEAST_SIDE_TO_HALVE = 64;

interface Job {
  readonly jpeg: Jpeg;
  readonly crop: Region;
  readonly isHalved: boolean;
}

/**
 * Reads an MJPEG camera. Each JPEG stands alone, so it is decoded only if somebody wants its pixels, or if it may be
 * damaged.
 */
export class JpegReader implements Reader {
  readonly #decoder = new JpegDecoder();
  readonly #assumed: Colour;
  readonly #canvas = new Canvas();
  /** The last frame that was decoded without a fault, and its pixels. */
  #good: { job: Job; pixels: Pixels } | undefined;
  /** The last frame that was decoded was good, so the next may pass through unchecked. */
  #isTrusted = false;

  /** `assumed` applies where a frame states no colours. */
  constructor(assumed: Colour) {
    this.#assumed = assumed;
  }

  read(buffer: StreamBuffer): Reading {
    const jpeg = completeJpeg(chunksOf(buffer)[0].data);
    assertFits(jpeg);
    const crop = clampCrop(cropOf(buffer), jpeg);
    if (jpeg.wasUnended || !this.#isTrusted) this.#decode({ jpeg, crop, isHalved: false });
    const { data, width, height } = jpeg;
    const canHalve = isWhole(crop, jpeg) && Math.min(width, height) >= LEAST_SIDE_TO_HALVE;
    let isDamaged = false;
    return {
      coded: isWhole(crop, jpeg) ? { codec: 'jpeg', data, width, height, keyframe: true } : undefined,
      pixels: (isHalfEnough) => {
        const isHalved = canHalve && (isHalfEnough?.(jpeg) ?? false);
        const isDecoded = isDamaged || this.#good?.job.jpeg === jpeg;
        // The last good picture stands in for a damaged frame. The next frame is checked as it comes.
        if (!isDecoded) isDamaged = !isUsable(() => this.#decode({ jpeg, crop, isHalved }));
        if (this.#good?.job.isHalved && !isHalved) this.#decode({ ...this.#good.job, isHalved });
        return this.#good?.pixels;
      },
    };
  }

  close(): void {
    this.#decoder.close();
  }

  #decode(job: Job): void {
    try {
      const isNew = job.jpeg !== this.#good?.job.jpeg;
      this.#good = { job, pixels: this.#pixelsOf(job) };
      if (isNew) this.#isTrusted = true;
    } catch (error) {
      this.#isTrusted = false;
      // The decoder has written over the last good picture, which others may still be showing.
      if (this.#good) this.#good.pixels = this.#pixelsOf(this.#good.job);
      throw error;
    }
  }

  #pixelsOf({ jpeg, crop, isHalved }: Job): Pixels {
    const image = decoding(() => this.#decoder.decode(jpeg.data, { isStrict: jpeg.wasUnended, isHalved }));
    const { layout, planes, width, height } = image;
    const region = isHalved ? { x: 0, y: 0, width, height } : clampCrop(crop, image);
    const fullSize = isHalved ? { width: jpeg.width, height: jpeg.height } : undefined;
    // Webcams' two usual layouts are used where the decoder has put them, without a copy.
    const picture =
      isWhole(region, image) && (layout === 'i420' || layout === 'i422')
        ? { layout, planes, width, height, colour: { ...this.#assumed, ...image.colour } }
        : importDecoded(image, region, this.#assumed, this.#canvas);
    return { picture: { fullSize, ...picture }, crop };
  }
}
