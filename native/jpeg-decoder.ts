// Decodes JPEG with libjpeg-turbo. Unlike libavcodec, it finds a restart marker that has stray bytes before it, which
// webcams do send.

import { CodecError } from './codec.ts';
import type { DecodedImage } from './decoder.ts';
import { declare, type Pointer } from './library.ts';
import { LAYOUTS, rowBytesOf, rowsOf } from './yuv.ts';

type Out = [number];

const create = declare<() => Pointer | null>('void *tjInitDecompress()');
const destroy = declare<(self: Pointer) => number>('int tjDestroy(void *)');
const readHeader = declare<(self: Pointer, data: Uint8Array, size: number, ...facts: [Out, Out, Out, Out]) => number>(
  'int tjDecompressHeader3(void *, void *, unsigned long, _Out_ int *, _Out_ int *, _Out_ int *, _Out_ int *)',
);
const decompress = declare<
  (
    self: Pointer,
    data: Uint8Array,
    size: number,
    planes: Uint8Array[],
    width: number,
    strides: number[],
    height: number,
    flags: number,
  ) => number
>('int tjDecompressToYUVPlanes(void *, void *, unsigned long, const void **, int, const int32_t *, int, int)');
const errorCode = declare<(self: Pointer) => number>('int tjGetErrorCode(void *)');
const errorText = declare<(self: Pointer) => string>('const char *tjGetErrorStr2(void *)');

/** These constants are from turbojpeg.h. */
export const TURBO_JPEG = { TJERR_WARNING: 0, TJCS_YCbCr: 1, TJCS_GRAY: 2, TJFLAG_LIMITSCANS: 32_768 } as const;
/** The layouts, in the order of libjpeg-turbo's `TJSAMP` values. */
const SAMPLINGS = ['i444', 'i422', 'i420', 'bytes1', 'i440', 'i411'] as const;
/**
 * The library rounds the planes' size up to whole chroma samples. One such sample covers at most this many pixels a
 * side.
 */
const SAMPLE_SIDE = 4;
/** This is the only warning after which the picture is still whole. */
const HARMLESS = /extraneous bytes/;
/** FFmpeg marks a limited-range JPEG with this comment. The standard knows only full range. */
const LIMITED = { comment: 'CS=ITU601', withinBytes: 1024 };

const roundUp = (side: number) => Math.ceil(side / SAMPLE_SIDE) * SAMPLE_SIDE;

export interface JpegOptions {
  /** Whether a picture that is cut short or damaged is an error. If it is not, the missing part is grey. */
  isStrict?: boolean;
  /** Decodes at half the width and height, rounded up. That skips most of the inverse DCT. */
  isHalved?: boolean;
}

export class JpegDecoder {
  #self = create();
  #memory = new Uint8Array();

  /**
   * Decodes a JPEG whose size the caller has checked. The image is valid until the next call, even one that fails.
   * Throws if the data is damaged.
   */
  decode(data: Uint8Array, { isStrict = false, isHalved = false }: JpegOptions = {}): DecodedImage {
    const self = this.#self;
    if (!self) throw new Error('the JPEG decoder is closed');
    const facts: [Out, Out, Out, Out] = [[0], [0], [-1], [-1]];
    this.#check(self, readHeader(self, data, data.length, ...facts), false);
    const [[fullWidth], [fullHeight], [sampling], [colourSpace]] = facts;
    const width = isHalved ? Math.ceil(fullWidth / 2) : fullWidth;
    const height = isHalved ? Math.ceil(fullHeight / 2) : fullHeight;
    const layout = SAMPLINGS[sampling];
    const isYuv = colourSpace === TURBO_JPEG.TJCS_YCbCr || colourSpace === TURBO_JPEG.TJCS_GRAY;
    if (!layout || !isYuv || width < 1 || height < 1) throw new CodecError('its kind of JPEG is not supported');

    const planeBytes = roundUp(width) * roundUp(height);
    if (this.#memory.length !== 3 * planeBytes) this.#memory = new Uint8Array(3 * planeBytes);
    const planes = LAYOUTS[layout].map((shape, index) => {
      const stride = rowBytesOf(shape, roundUp(width));
      const start = index * planeBytes;
      return { data: this.#memory.subarray(start, start + stride * rowsOf(shape, roundUp(height))), stride };
    });
    const pointers = planes.map((plane) => plane.data);
    const strides = planes.map(({ stride }) => stride);
    const result = decompress(self, data, data.length, pointers, width, strides, height, TURBO_JPEG.TJFLAG_LIMITSCANS);
    this.#check(self, result, isStrict);

    const isLimited = Buffer.from(data.subarray(0, LIMITED.withinBytes)).includes(LIMITED.comment);
    const colour = { matrix: 'bt601', range: isLimited ? 'limited' : 'full' } as const;
    return { layout, planes, width, height, colour, reorders: false };
  }

  close(): void {
    if (this.#self) destroy(this.#self);
    this.#self = null;
  }

  #check(self: Pointer, result: number, isStrict: boolean): void {
    if (result >= 0) return;
    const isWarning = errorCode(self) === TURBO_JPEG.TJERR_WARNING;
    const text = errorText(self);
    if (isWarning && (!isStrict || HARMLESS.test(text))) return;
    // After a fault in a header, the library refuses every later picture until it is opened again.
    this.close();
    this.#self = create();
    throw new CodecError(text);
  }
}
