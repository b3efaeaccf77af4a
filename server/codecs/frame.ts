import type { Size } from '../../native/yuv.ts';
import type { Colour } from '../../native/yuv-constants.ts';
import { type CodecName, isAudioCodec } from './table.ts';

/** One picture, or about 20 ms of sound. A sound's size is 0 by 0. */
export interface MediaFrame extends Size {
  /** The bytes have an ArrayBuffer of their own, so they can be transferred to another thread. */
  readonly data: Uint8Array<ArrayBuffer>;
  /** When the frame was captured, on the monotonic clock. */
  readonly timeUs: number;
  readonly keyframe: boolean;
  /**
   * The frame belongs to a bridge. That is a second stream beside a camera's own, for the subscribers that cannot wait
   * for the camera's next keyframe.
   */
  readonly isBridge?: boolean | undefined;
  /** The frame is a camera's own, which has passed through. */
  readonly isOwn?: boolean | undefined;
  /** For a subscriber with periodic keyframes, this marks the first frame after the capture has started anew. */
  readonly isAfterRestart?: boolean;
  /** Set for `i420`, whose bytes do not state their colours. */
  readonly colour?: Colour | undefined;
  /** The bitrate of the source's full picture, at index 0 of the ladder, in bit/s. */
  readonly fullBitrate?: number | undefined;
  /** The size and the rate of that picture. Only a keyframe has them, because they change at no other frame. */
  readonly fullMode?: (Size & { frameRate: number }) | undefined;
}

/** Counts the media that has gone to one consumer, or has come from one publisher. */
export class FrameCounts {
  bytes = 0;
  /** Only pictures count as frames here. */
  frames = 0;

  add(codec: CodecName, { data }: { data: Uint8Array }): void {
    this.bytes += data.length;
    if (!isAudioCodec(codec)) this.frames++;
  }
}
