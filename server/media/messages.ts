// What the main thread and a capture worker say to each other.
import type { EncodedPacket } from '../../native/codec.ts';
import type { Size } from '../../native/yuv.ts';
import type { VideoMode } from '../pipewire/video-format.ts';

export type Codec = 'h264';

/** One access unit. `timeUs` is when its picture was captured, on the monotonic clock. */
export type EncodedFrame = EncodedPacket & Size;

/** Tightly packed R, G, B. */
export interface RgbPicture extends Size {
  readonly data: Uint8Array<ArrayBuffer>;
}

export interface CaptureSettings {
  socketPath: string;
  /** Of our own node, by which the main thread finds its links. */
  nodeName: string;
  targetSerial: number;
  mode: VideoMode;
  isV4l2: boolean;
  /** Frames that the worker has posted and the main thread has not taken yet. Both threads share it. */
  backlog: Int32Array;
}

export type Command =
  /** Starts the rendition, or asks a running one for a keyframe. */
  { type: 'keyframe'; codec: Codec } | { type: 'stop'; codec: Codec } | { type: 'picture' };

export type Report =
  /** The first usable frame has arrived. */
  | { type: 'live' }
  /** Sent once for each reason. */
  | { type: 'dropped'; reason: string }
  | { type: 'frame'; codec: Codec; frame: EncodedFrame }
  | { type: 'picture'; picture: RgbPicture };
