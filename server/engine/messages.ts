// What the main thread and the capture workers say to each other.
import type { V4l2Device } from '../../native/v4l2.ts';
import type { PictureFormat } from '../../shared/frames.ts';
import type { MediaFrame } from '../codecs/frame.ts';
import type { RenditionSpec } from '../codecs/rendition-spec.ts';
import type { EncoderChoice } from '../config/encoder-choice.ts';
import type { Properties } from '../pipewire/fields.ts';
import type { VideoMode } from '../pipewire/video-format.ts';
import type { Tuning } from '../sources/target.ts';

/** The settings of a stream that captures one node. */
export interface InputSettings {
  /** The daemon's path, or a connection to it, which the worker then owns. */
  socket: string | number;
  /** The name of our own node, by which the main thread finds its links. */
  nodeName: string;
  /** The description of our own node, which patchbays and mixers show. */
  description: string;
  targetSerial: number;
  /** The main thread makes the link, and the session manager is not asked for one. */
  isLinkedByUs?: boolean;
}

export interface EncodingSettings {
  encoder: EncoderChoice;
  /** The bitrate in bit/s. Without one, it follows from the picture's size and rate. */
  bitrate: number | undefined;
}

export interface WorkerSettings {
  /**
   * Counts the frames that the worker has posted and the main thread has not taken yet. Both threads share this memory.
   */
  backlog: Int32Array;
  /** The memory of the source's `Counters`. */
  counters: Float64Array;
}

/** What kind of thing makes a source's pictures. */
export interface Producer {
  isCamera: boolean;
  /** Set for a real camera, which keeps its own pace and needs time to find its exposure. */
  hardware: 'v4l2' | 'libcamera' | undefined;
  /** The V4L2 device, for what PipeWire does not pass on. */
  device: V4l2Device | undefined;
  /** The node sets the pace of its graph. */
  isDriver: boolean;
}

export interface VideoSettings extends InputSettings, WorkerSettings {
  encoder: EncoderChoice;
  tuning: Tuning;
  mode: VideoMode;
  producer: Producer;
  /**
   * Set behind a portal, where links cannot be seen, to the id of the source's node. A frame then counts only if that
   * node drives the graph.
   */
  driverId: number | undefined;
}

/** How a node's channels become stereo. */
export interface ChannelMix {
  /** The node's own layout, as `spa_audio_channel` values. */
  positions: number[];
  /** The gain of each channel on the left, and then on the right. */
  left: number[];
  right: number[];
}

export interface SoundInputSettings extends InputSettings {
  properties: Properties;
  /** Without a mix of ours, PipeWire mixes the channels down. */
  mix: ChannelMix | undefined;
}

export interface AudioSettings extends WorkerSettings {
  bitrate: number | undefined;
}

/** Asks for the newest picture, once there is one that was captured after `afterUs`. */
export interface StillWish {
  readonly spec: RenditionSpec<PictureFormat>;
  readonly afterUs: number;
}

export type Command =
  /** Starts the rendition, or asks a running one for a keyframe. */
  | { type: 'keyframe'; spec: RenditionSpec }
  /** Asks a running rendition to send its picture again, though it has not changed. */
  | { type: 'repeat'; spec: RenditionSpec }
  | { type: 'stop'; spec: RenditionSpec }
  /** A rendition of whole pictures makes none while it is paused. It then goes on with the newest. */
  | { type: 'pause' | 'resume'; spec: RenditionSpec }
  /** The worker keeps one wish for each specification, which is the one with the earliest time. */
  | { type: 'still'; wish: StillWish }
  | { type: 'no-still'; spec: RenditionSpec }
  /** With `hasNewMasks`, the masks or the crop have changed, and the worker answers with `masked`. */
  | { type: 'tune'; tuning: Tuning; hasNewMasks?: boolean }
  /** A sound's input is opened, is heard once its link has been checked, and is closed. */
  | { type: 'open'; input: SoundInputSettings }
  | { type: 'hear' | 'close'; nodeName: string };

/** Whether a camera's own H.264 can pass through, and how far apart its keyframes then are. */
export type OwnKeyframes =
  | { passes: false }
  /** A gap that is not complete is the time since the last keyframe, and still grows. */
  | { passes: true; gapMs: number; isComplete: boolean };

/** The reports that are about a capture's output, and not about the state of its run. */
export type Delivery =
  /** `key` is the `renditionKey` of the rendition's specification. */
  | { type: 'frame'; key: string; frame: MediaFrame }
  /** Answers a wish with the picture of that time. There is no frame if it could not be decoded or made. */
  | { type: 'still'; wish: StillWish; timeUs: number; frame: MediaFrame | undefined }
  /** The full H.264 picture has a new encoder. `rejected` says why the encoders before it failed. */
  | { type: 'encoder'; name: string; rejected: string[] }
  /** This comes before a run's first frame, and then whenever there is news. */
  | { type: 'own-keyframes'; state: OwnKeyframes }
  /** An edit cannot be applied. With a cause of null, all can again. */
  | { type: 'edit-error'; cause: string | null }
  /** A rendition has failed and will be tried again. With a cause of null, it works again. */
  | { type: 'rendition-error'; spec: RenditionSpec; cause: string | null };

export type Report =
  | Delivery
  /** The first usable frame has arrived, or the first after a stall. */
  | { type: 'live'; format: Pick<VideoMode, 'format' | 'width' | 'height'> }
  | { type: 'stalled'; cause: string }
  /** Every picture that follows has the masks and the crop of the last `tune`. */
  | { type: 'masked' }
  /** A buffer was unusable. This is sent once for each reason. */
  | { type: 'dropped'; reason: string }
  | { type: 'input-failed'; nodeName: string; cause: string };
