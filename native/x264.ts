import { copyOf, declare, type Pointer, pairsOf, provides } from './library.ts';
import type { Plane } from './plane.ts';
import { planeArguments, type Size } from './yuv.ts';

const open = declare<
  (width: number, height: number, preset: string, tune: string, options: (string | null)[]) => Pointer | null
>('void *pg_x264_open(int, int, const char *, const char *, const char **)');
const encode = declare<
  (
    self: Pointer,
    planes: Uint8Array[],
    strides: number[],
    pts: number,
    quantiser: number,
    keyframe: boolean,
    data: BigUint64Array,
  ) => number
>('int pg_x264_encode(void *, const void **, const int32_t *, int64_t, int, bool, void *)');
const close = declare<(self: Pointer) => void>('void x264_encoder_close(void *)');

const address = new BigUint64Array(1);

/** Whether our native library was built with x264. */
export const hasX264 = (): boolean => provides('pg_x264_open');

/** A libx264 encoder whose quantiser the caller chooses. Every picture comes out at once. */
export class X264 {
  readonly #size: Size;
  #self: Pointer | null;
  #pts = 0;

  /** `options` are named as on x264's command line. */
  constructor({ width, height }: Size, options: Readonly<Record<string, string | number>>) {
    this.#size = { width, height };
    this.#self = open(width, height, 'ultrafast', 'zerolatency', pairsOf(options));
    if (!this.#self) throw new Error('cannot open x264');
  }

  /** Encodes an I420 picture, and returns the frame in Annex B form. */
  encode(picture: readonly Plane[], quantiser: number, keyframe: boolean): Uint8Array<ArrayBuffer> {
    if (!this.#self) throw new Error('x264 is closed');
    // This throws if a plane is too small for the picture.
    planeArguments('i420', picture, this.#size);
    const planes = picture.map(({ data }) => data);
    const strides = picture.map(({ stride }) => stride);
    const size = encode(this.#self, planes, strides, this.#pts++, quantiser, keyframe, address);
    if (size <= 0) throw new Error('x264 refused a picture');
    return copyOf(address[0] ?? 0n, size);
  }

  close(): void {
    if (this.#self) close(this.#self);
    this.#self = null;
  }
}
