import type { Plane } from '../../../native/plane.ts';
import type { Size } from '../../../native/yuv.ts';
import { META_BYTES } from '../../pipewire/buffer-params.ts';
import { VIDEO_FORMATS } from '../../pipewire/spa.ts';
import type { Region } from './picture.ts';

/** A cursor's image, as premultiplied blue, green, red and alpha. */
interface Bitmap extends Size {
  readonly pixels: Uint8Array;
  readonly hotspot: { x: number; y: number };
}

/**
 * Reads the `spa_meta_bitmap` at `start`. Returns undefined if it hides the cursor, or claims more bytes than the meta
 * holds.
 */
function readBitmap(meta: DataView, start: number): Bitmap | undefined {
  const [format = 0, width = 0, height = 0, stride = 0, offset = 0] = [0, 4, 8, 12, 16].map((field) =>
    meta.getUint32(start + field, true),
  );
  const order = VIDEO_FORMATS[format] ?? '';
  const end = start + offset + (height - 1) * stride + width * 4;
  if (!/^[RGBA]{4}$/.test(order) || !offset || !width || !height || stride < width * 4 || end > meta.byteLength)
    return undefined;
  const channels = [...'BGRA'].map((channel) => order.indexOf(channel));
  const pixels = new Uint8Array(width * height * 4).map((_, index) => {
    const pixel = index >> 2;
    const channel = channels[index & 3] ?? 0;
    return meta.getUint8(start + offset + Math.floor(pixel / width) * stride + (pixel % width) * 4 + channel);
  });
  return { width, height, pixels, hotspot: { x: meta.getInt32(16, true), y: meta.getInt32(20, true) } };
}

/** A pointer that the compositor sends beside the picture. Its bitmap comes only when it changes. */
export class Cursor {
  #bitmap: Bitmap | undefined;
  #position: { x: number; y: number } | undefined;

  get isVisible(): boolean {
    return this.#bitmap !== undefined && this.#position !== undefined;
  }

  /** Reads a `spa_meta_cursor`. */
  update(meta: DataView): void {
    const isOnScreen = meta.getUint32(0, true) !== 0;
    this.#position = isOnScreen ? { x: meta.getInt32(8, true), y: meta.getInt32(12, true) } : undefined;
    const start = meta.getUint32(24, true);
    const hasBitmap = start >= META_BYTES.Cursor && start + META_BYTES.Bitmap <= meta.byteLength;
    if (isOnScreen && hasBitmap && meta.getUint32(start, true) !== 0) this.#bitmap = readBitmap(meta, start);
  }

  /** Whether the cursor lies on any of `count` rows, from the buffer's row `first`. */
  touchesRows(first: number, count: number): boolean {
    if (!this.#bitmap || !this.#position) return false;
    const top = this.#position.y - this.#bitmap.hotspot.y;
    return top < first + count && top + this.#bitmap.height > first;
  }

  /** Blends the cursor into a BGRx plane. `crop` is the part of the buffer that the plane shows. */
  draw({ data, stride }: Plane, crop: Region): void {
    if (!this.#bitmap || !this.#position) return;
    const { width, height, pixels, hotspot } = this.#bitmap;
    const left = this.#position.x - hotspot.x - crop.x;
    const top = this.#position.y - hotspot.y - crop.y;
    for (let y = Math.max(0, -top); y < Math.min(height, crop.height - top); y++) {
      for (let x = Math.max(0, -left); x < Math.min(width, crop.width - left); x++) {
        const from = (y * width + x) * 4;
        const to = (top + y) * stride + (left + x) * 4;
        const transparency = 1 - (pixels[from + 3] ?? 0) / 255;
        for (let channel = 0; channel < 3; channel++) {
          data[to + channel] = Math.min(
            (pixels[from + channel] ?? 0) + (data[to + channel] ?? 0) * transparency + 0.5,
            255,
          );
        }
      }
    }
  }
}
