import type { Size } from '../../../native/yuv.ts';
import { YuvConverter } from '../video/convert.ts';
import { offsetPlanes, type Picture, packedPlanes, RGB_AS_YUV, resamplePlanes } from '../video/picture.ts';

const BLACK = [16, 128, 128];

const even = (value: number) => 2 * Math.floor(value / 2);

/**
 * A picture of a fixed size, into which any other is fitted whole, between black bars. It is BT.601, as a webcam's is.
 */
export class Letterbox {
  readonly picture: Picture;

  readonly #converter = new YuvConverter('i420');
  #inner: Size | undefined;

  /** The picture's planes lie back to back in `memory`. */
  constructor({ width, height }: Size, memory: Uint8Array) {
    const { planes } = packedPlanes('i420', { width, height }, memory);
    this.picture = { layout: 'i420', planes, width, height, colour: RGB_AS_YUV };
    this.clear();
  }

  clear(): void {
    for (const [index, { data }] of this.picture.planes.entries()) data.fill(BLACK[index] ?? 0);
  }

  /** Copies the source into the picture. */
  show(source: Picture): void {
    const { width, height, planes } = this.picture;
    const scale = Math.min(width / source.width, height / source.height);
    const side = (pixels: number) => Math.max(even(Math.round(pixels * scale)), 2);
    const inner = { width: side(source.width), height: side(source.height) };
    if (inner.width !== this.#inner?.width || inner.height !== this.#inner.height) this.clear();
    this.#inner = inner;
    const within = offsetPlanes('i420', planes, even((width - inner.width) / 2), even((height - inner.height) / 2));
    resamplePlanes(this.#converter.convert(source, source, 'limited'), { layout: 'i420', planes: within, ...inner });
  }
}
