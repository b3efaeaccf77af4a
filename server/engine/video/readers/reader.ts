// What the readers of all capture formats have in common.
import type { StreamBuffer } from '../../../../native/stream-buffer.ts';
import type { Size } from '../../../../native/yuv.ts';
import type { CodecProfile } from '../../../codecs/codec.ts';
import type { VideoCodecName } from '../../../codecs/table.ts';
import type { HalfSizeCheck, Picture, Region } from '../picture.ts';

/** A camera's own compressed frame, with any tables or parameter sets that the camera left out. */
export interface Coded extends Size {
  readonly codec: VideoCodecName;
  readonly data: Uint8Array<ArrayBuffer>;
  readonly keyframe: boolean;
  readonly profile?: CodecProfile;
}

/** A cropped picture, and where it lay in its buffer. */
export interface Pixels {
  readonly picture: Picture;
  readonly crop: Region;
}

export interface Reading {
  /** The camera's own frame, if it may pass through as it is. */
  readonly coded?: Coded;
  /** The picture relies on the producer's account of its damage. Reading the buffer again without that settles it. */
  readonly isProvisional?: boolean;
  /**
   * Returns the pixels, and the same object for as long as they are the same. If this frame proves damaged, it returns
   * the last good picture, or none.
   */
  pixels(isHalfEnough?: HalfSizeCheck): Pixels | undefined;
  /** Does a few milliseconds of the work that `pixels` would have to do first. Returns whether that is all done. */
  catchUp?(): boolean;
}

export interface ReadOptions {
  /** The caller can read the buffer a second time, so the reading may be provisional. */
  mayTrustDamage?: boolean;
}

/** Turns a producer's buffers into pixels of our own. */
export interface Reader {
  /**
   * Reads a buffer. The result is valid until the next call. It is undefined for a buffer that is only a part of a
   * picture. Throws UnusableBuffer for a damaged one.
   */
  read(buffer: StreamBuffer, options?: ReadOptions): Reading | undefined;
  close?(): void;
}
