import koffi from 'koffi';
import { Codec, CodecError, check } from './codec.ts';
import { declareFfmpeg, type Pointer, viewOf } from './library.ts';
import type { Plane } from './plane.ts';
import { LAYOUTS, type Layout, rowBytesOf, rowsOf, type Size } from './yuv.ts';
import type { Colour } from './yuv-constants.ts';
import { statedColour } from './yuv-constants.ts';

const Image = koffi.struct({
  format: 'const char *',
  matrix: 'const char *',
  range: 'const char *',
  planes: koffi.array('void *', 3, 'Array'),
  strides: koffi.array('int32', 3, 'Array'),
  width: 'int32',
  height: 'int32',
  reorders: 'int32',
});
type Image = Size &
  Record<'format' | 'matrix' | 'range', string | null> & { planes: Pointer[]; strides: number[]; reorders: number };

const send = declareFfmpeg<(self: Pointer, data: Uint8Array, size: number) => number>(
  'int pg_decoder_send(void *, void *, int)',
);
const receive = declareFfmpeg<(self: Pointer, image: Buffer) => number>('int pg_decoder_receive(void *, void *)');

/**
 * The layouts by FFmpeg's names. The `j` in a name such as `yuvj420p` is left out, because it only means full range.
 */
const IMAGE_LAYOUTS = {
  yuv420p: 'i420',
  yuv422p: 'i422',
  yuv444p: 'i444',
  yuv440p: 'i440',
  yuv411p: 'i411',
  gray: 'bytes1',
} as const satisfies Record<string, Layout>;
const MATRICES: Record<string, Colour['matrix']> = { bt709: 'bt709', bt470bg: 'bt601', smpte170m: 'bt601' };
const RANGES: Record<string, Colour['range']> = { pc: 'full', tv: 'limited' };

export interface DecodedImage extends Size {
  readonly layout: (typeof IMAGE_LAYOUTS)[keyof typeof IMAGE_LAYOUTS];
  readonly planes: Plane[];
  /** As much of the colour description as the bitstream states. */
  readonly colour: Partial<Colour>;
  /** Whether pictures are shown in another order than they are coded in, as with B-frames. */
  readonly reorders: boolean;
}

function viewImage(image: Image): DecodedImage {
  const { format, width, height } = image;
  const [, layout] = Object.entries(IMAGE_LAYOUTS).find(([name]) => name === format?.replace('yuvj', 'yuv')) ?? [];
  if (!layout) throw new CodecError(`it decodes to ${format}, which is not supported`);
  const planes = LAYOUTS[layout].map((shape, index) => {
    const pointer = image.planes[index];
    const stride = image.strides[index] ?? 0;
    if (!pointer || stride <= 0) throw new CodecError('it is stored bottom-up, which is not supported');
    return { data: viewOf(pointer, (rowsOf(shape, height) - 1) * stride + rowBytesOf(shape, width)), stride };
  });
  const matrix = MATRICES[image.matrix ?? ''];
  const range = RANGES[image.range ?? ''];
  const colour = statedColour(matrix, range);
  return { layout, planes, width, height, colour, reorders: image.reorders > 0 };
}

export class Decoder extends Codec {
  readonly #image = Buffer.alloc(koffi.sizeof(Image));

  /**
   * Decodes `data`, and passes each finished image to `use`. An image's planes are valid only during that call. Throws
   * if the data is damaged.
   */
  decode(data: Uint8Array, use: (image: DecodedImage) => void): void {
    const sent = send(this.self, data, data.length);
    while (check(receive(this.self, this.#image), `${this.name} cannot decode it`)) {
      use(viewImage(koffi.decode(this.#image, Image)));
    }
    check(sent, `${this.name} cannot decode it`);
  }
}
