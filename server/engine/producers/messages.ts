// What the main thread and the workers of a published camera and microphone say to each other.
import type { Size } from '../../../native/yuv.ts';
import type { Frame, PictureFormat } from '../../../shared/frames.ts';
import type { DecodableName } from '../../codecs/table.ts';

export interface ProducerSettings {
  socket: string;
  properties: Record<string, string>;
  /** Counts the commands that have been posted and not yet handled. Both threads share this memory. */
  backlog: Int32Array;
}

export interface CameraMode extends Size {
  fps: number;
}

export type CameraSettings = ProducerSettings & CameraMode;

export interface CameraFrame {
  type: 'frame';
  codec: DecodableName;
  data: Uint8Array;
  keyframe: boolean;
  /** When to show it, on the monotonic clock. */
  playAtUs: number;
}

/** The length of raw pixels has been checked against their size. */
export type WholePicture = Frame & { format: PictureFormat };

/** A `picture` is shown at once, and is answered with `taken`. `blank` shows black until the next frame. */
export type CameraCommand = CameraFrame | { type: 'picture'; picture: WholePicture } | { type: 'blank' };

export type ProducerReport =
  /** A picture's decoder has dropped a frame, and drops all others up to the next keyframe. */
  | { type: 'damaged' }
  /** The worker is ready for the next whole picture. `fault` says why the last could not be shown. */
  | { type: 'taken'; fault?: string | undefined }
  | { type: 'decoder-died'; cause: string };

export interface MicrophoneCommand {
  format: 'opus' | 'pcm';
  packet: Uint8Array;
  lostBefore: number;
  /** When to play its first sample, on the monotonic clock. */
  playAtUs: number;
}
