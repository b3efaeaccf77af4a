// What the readers of all capture formats have in common.
import type { StreamBuffer } from '../../../../native/stream-buffer.ts';
import type { Size } from '../../../../native/yuv.ts';
import type { CodecProfile } from '../../../codecs/codec.ts';
import type { VideoCodecName } from '../../../codecs/table.ts';
import type { Picture, Region } from '../picture.ts';

/** A camera's own compressed frame, complete in itself as far as its codec allows. */
export interface Coded extends Size {
  readonly codec: VideoCodecName;
  readonly data: Uint8Array<ArrayBuffer>;
  readonly keyframe: boolean;
  readonly profile?: CodecProfile;
}

export interface Reading {
  /** Set if it may be passed on as it is. */
  readonly coded?: Coded;
  /** The cropped picture, with where it lay. If this frame turns out to be damaged, the last good one. */
  pixels(): { picture: Picture; crop: Region } | undefined;
}

/** Turns a producer's buffers into pixels of our own. */
export interface Reader {
  /**
   * The reading is valid until the next one. Undefined for a buffer that rightly completes no picture.
   * Throws UnusableBuffer for one that should have.
   */
  read(buffer: StreamBuffer): Reading | undefined;
  close?(): void;
}
