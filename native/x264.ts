import { copyOf, declare, type Pointer, pairsOf, provides } from './library.ts';
import type { Plane } from './plane.ts';
import { planeArguments, type Size } from './yuv.ts';

const open = declare<
  (
    width: number,
    height: number,
    isI444: boolean,
    preset: string,
    tune: string,
    options: (string | null)[],
    takesFlags: boolean,
  ) => Pointer | null
>('void *pg_x264_open(int, int, bool, const char *, const char *, const char **, bool)');
const encode = declare<
  (
    self: Pointer,
    isI444: boolean,
    planes: Uint8Array[],
    strides: number[],
    pts: number,
    quantiser: number,
    keyframe: boolean,
    flags: Uint8Array,
    flagCount: number,
    data: BigUint64Array,
  ) => number
>('int pg_x264_encode(void *, bool, const void **, const int32_t *, int64_t, int, bool, const void *, size_t, void *)');
const close = declare<(self: Pointer) => void>('void x264_encoder_close(void *)');

const MACROBLOCK_PIXELS = 16;
/** This is x264's `X264_MBINFO_CONSTANT`. */
const UNCHANGED = 1;

const address = new BigUint64Array(1);

/** Returns how many macroblocks cover a width or a height. */
export const macroblocksIn = (pixels: number): number => Math.ceil(pixels / MACROBLOCK_PIXELS);

/** Whether our native library was built with x264. */
export const hasX264 = (): boolean => provides('pg_x264_open');

/** A libx264 encoder whose quantiser the caller chooses. Every picture comes out at once. */
export class X264 {
  readonly #size: Size;
  readonly #layout: 'i420' | 'i444';
  /** One byte for each macroblock, row by row. It is empty unless the encoder skips unchanged rows. */
  readonly #flags: Uint8Array;
  #self: Pointer | null;
  #pts = 0;

  /** `options` are named as on x264's command line. */
  constructor(
    { width, height, layout }: Size & { layout: 'i420' | 'i444' },
    options: Readonly<Record<string, string | number>>,
    { skipsUnchanged = false } = {},
  ) {
    this.#size = { width, height };
    this.#layout = layout;
    this.#flags = new Uint8Array(skipsUnchanged ? macroblocksIn(width) * macroblocksIn(height) : 0);
    this.#self = open(width, height, layout === 'i444', 'ultrafast', 'zerolatency', pairsOf(options), skipsUnchanged);
    if (!this.#self) throw new Error('cannot open x264');
  }

  /**
   * Encodes a picture, and returns the frame in Annex B form. `unchangedRows` says which rows of macroblocks are
   * as in the picture before. x264 skips those unseen, unless the quantiser is finer than the last.
   */
  encode(
    picture: readonly Plane[],
    quantiser: number,
    keyframe: boolean,
    unchangedRows: readonly boolean[] = [],
  ): Uint8Array<ArrayBuffer> {
    if (!this.#self) throw new Error('x264 is closed');
    // This throws if a plane is too small for the picture.
    planeArguments(this.#layout, picture, this.#size);
    const planes = picture.map(({ data }) => data);
    const strides = picture.map(({ stride }) => stride);
    const flags = this.#flags.fill(0);
    const columns = macroblocksIn(this.#size.width);
    for (let row = 0; row < unchangedRows.length; row++) {
      if (unchangedRows[row]) flags.fill(UNCHANGED, row * columns, (row + 1) * columns);
    }
    const isI444 = this.#layout === 'i444';
    const size = encode(
      this.#self,
      isI444,
      planes,
      strides,
      this.#pts++,
      quantiser,
      keyframe,
      flags,
      flags.length,
      address,
    );
    if (size <= 0) throw new Error('x264 refused a picture');
    return copyOf(address[0] ?? 0n, size);
  }

  close(): void {
    if (this.#self) close(this.#self);
    this.#self = null;
  }
}
