import type { StreamBuffer } from '../../../../native/stream-buffer.ts';
import { ARGBCopy } from '../../../../native/yuv.ts';
import { RAW_FORMATS, type RawFormat } from '../../../codecs/pixel-formats.ts';
import { BandConverter, BandTracker } from '../bands.ts';
import type { Negotiated } from '../negotiation.ts';
import { offsetPlanes, type Region, RGB_AS_YUV } from '../picture.ts';
import { clampCrop, cropOf, damageOf, planesOf } from './buffer-layout.ts';
import { IMPORTS } from './import.ts';
import type { Reader, Reading, ReadOptions } from './reader.ts';

/** Whether a screen's pixels are in a format that `ScreenReader` takes, which is any kind of RGB. */
export const isScreenFormat = (format: RawFormat): boolean => IMPORTS[format][0] === 'bytes4';

/** Reads a screen. It copies and converts only the bands that have changed, and gives its pictures their versions. */
export class ScreenReader implements Reader {
  readonly #format: RawFormat;
  readonly #negotiated: Negotiated;
  readonly #tracker = new BandTracker();
  readonly #converter = new BandConverter();
  /** The crop of the last buffer. It is unset if that buffer was unusable, whose damage is then lost. */
  #lastCrop: Region | undefined;

  constructor(format: RawFormat, negotiated: Negotiated) {
    this.#format = format;
    this.#negotiated = negotiated;
  }

  read(buffer: StreamBuffer, { mayTrustDamage = false }: ReadOptions = {}): Reading {
    const lastCrop = this.#lastCrop;
    this.#lastCrop = undefined;
    const layout = RAW_FORMATS[this.#format];
    const planes = planesOf(buffer, layout, this.#negotiated);
    const crop = clampCrop(cropOf(buffer), this.#negotiated);
    this.#lastCrop = crop;

    const { x, y, width, height } = crop;
    // A crop that moves changes every pixel of the picture, and none of the buffer.
    const damage = mayTrustDamage && lastCrop?.x === x && lastCrop.y === y ? damageOf(buffer) : undefined;
    const kept = this.#tracker.keep(
      { layout, planes: offsetPlanes(layout, planes, x, y), width, height },
      damage?.map((region) => ({ ...region, x: region.x - x, y: region.y - y })),
    );
    const [, toBgrx] = IMPORTS[this.#format];
    const converted = toBgrx === ARGBCopy ? kept.planes : this.#converter.convert(kept, 'bytes4', toBgrx);
    const { versions } = kept;
    const picture = { layout: 'bytes4', planes: converted, width, height, colour: RGB_AS_YUV, versions } as const;
    const pixels = { picture, crop };
    return { pixels: () => pixels, isProvisional: this.#tracker.hasSkipped };
  }
}
