// What the readers of all capture formats have in common.
import type { StreamBuffer } from '../../../../native/stream-buffer.ts';
import type { Size } from '../../../../native/yuv.ts';
import type { CodecProfile } from '../../../codecs/codec.ts';
import type { VideoCodecName } from '../../../codecs/table.ts';
import type { Picture, Region } from '../picture.ts';

/** A camera's own compressed frame, with any tables or parameter sets that the camera left out. */
export interface Coded extends Size {
  readonly codec: VideoCodecName;
  readonly data: Uint8Array<ArrayBuffer>;
  readonly keyframe: boolean;
  readonly profile?: CodecProfile;
}

export interface Reading {
  /** The camera's own frame, if it may pass through as it is. */
  readonly coded?: Coded;
  /**
   * Returns the cropped picture, and where it lay in the buffer. If this frame proves damaged, it returns the last good
   * picture.
   */
  pixels(): { picture: Picture; crop: Region } | undefined;
}

/** Turns a producer's buffers into pixels of our own. */
export interface Reader {
  /**
   * Reads a buffer. The result is valid until the next call. It is undefined for a buffer that is only a part of a
   * picture. Throws UnusableBuffer for a damaged one.
   */
  read(buffer: StreamBuffer): Reading | undefined;
  close?(): void;
}
