// What the readers of compressed formats have in common.
import { CodecError } from '../../../../native/codec.ts';
import type { Size } from '../../../../native/yuv.ts';
import { fitsLimit, SIZE_LIMIT } from '../../../codecs/limits.ts';
import type { Region } from '../picture.ts';
import { UnusableBuffer } from './buffer-layout.ts';

export const isWhole = (crop: Region, size: Size): boolean => crop.width === size.width && crop.height === size.height;

export function assertFits(size: Size): void {
  if (!fitsLimit(size)) throw new UnusableBuffer(`a frame is ${size.width}x${size.height}; the limit is ${SIZE_LIMIT}`);
}

/** Runs a decoder. If that refuses the frame, this throws UnusableBuffer. */
export function decoding<Result>(decode: () => Result): Result {
  try {
    return decode();
  } catch (error) {
    throw error instanceof CodecError ? new UnusableBuffer(`a frame is unusable: ${error.message}`) : error;
  }
}

/** Runs `use`, and returns whether it ended without UnusableBuffer. */
export function isUsable(use: () => void): boolean {
  try {
    use();
    return true;
  } catch (error) {
    if (error instanceof UnusableBuffer) return false;
    throw error;
  }
}
