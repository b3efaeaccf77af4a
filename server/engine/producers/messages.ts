// What the main thread and the workers of a published camera and microphone say to each other.
import type { Size } from '../../../native/yuv.ts';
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

/** `blank` shows black until the next frame. */
export type CameraCommand = CameraFrame | { type: 'blank' };

export type ProducerReport =
  /** A picture's decoder has dropped a frame, and drops all others up to the next keyframe. */
  { type: 'damaged' } | { type: 'decoder-died'; cause: string };

export interface MicrophoneCommand {
  packet: Uint8Array;
  lostBefore: number;
  /** When to play its first sample, on the monotonic clock. */
  playAtUs: number;
}
