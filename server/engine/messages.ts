// What the main thread and the capture workers say to each other.
import type { V4l2Device } from '../../native/v4l2.ts';
import type { Size } from '../../native/yuv.ts';
import type { Colour } from '../../native/yuv-constants.ts';
import type { Properties } from '../pipewire/fields.ts';
import type { VideoMode } from '../pipewire/video-format.ts';

/** Tightly packed pixels. */
export const PIXEL_OUTPUTS = ['rgb', 'rgba', 'i420'] as const;
export type PixelOutput = (typeof PIXEL_OUTPUTS)[number];

/** Named for the most that the consumer can decode. Only an H.264 camera's own stream is ever above Baseline. */
export type H264Output = 'h264' | 'h264-main' | 'h264-high';
export type VideoOutput = H264Output | 'vp8' | 'jpeg' | PixelOutput;
/** `pcm` is 16-bit stereo, and `level` its two peaks. FEC costs quality, so only WebRTC gets it: TCP loses nothing. */
export type AudioOutput = 'opus' | 'opus-fec' | 'pcm' | 'level';
export type Output = VideoOutput | AudioOutput;

export const isH264 = (output: Output): output is H264Output => output.startsWith('h264');
export const isPixels = (output: Output): output is PixelOutput => PIXEL_OUTPUTS.some((pixels) => pixels === output);
export const isSound = (output: Output): output is AudioOutput =>
  output.startsWith('opus') || output === 'pcm' || output === 'level';
/** Whether frames depend on those before them. */
export const hasDeltaFrames = (output: Output): boolean => isH264(output) || output === 'vp8';

export interface RenditionId<Of extends Output = Output> {
  output: Of;
  /** On the ladder. Only H.264 and VP8 have more than rung 0. */
  rung: number;
}

export const keyOf = ({ output, rung }: RenditionId): string => `${output} ${rung}`;

/** One picture or 20 ms of sound, which has a size of 0 by 0. */
export interface MediaFrame extends Size {
  /** Has an ArrayBuffer of its own, so it can be transferred to another thread. */
  readonly data: Uint8Array<ArrayBuffer>;
  /** When it was captured, on the monotonic clock. */
  readonly timeUs: number;
  readonly keyframe: boolean;
  /** Of `i420`. */
  readonly colour?: Colour;
  /** Of H.264 and VP8: the bit/s that the source is encoded with at rung 0. */
  readonly fullBitrate?: number;
}

export const ENCODER_CHOICES = ['auto', 'software', 'vaapi', 'nvenc', 'v4l2m2m'] as const;
export type EncoderChoice = (typeof ENCODER_CHOICES)[number];

/** A stream that takes from one node. */
export interface InputSettings {
  /** The daemon's path, or a connection to it, which the worker then owns. */
  socket: string | number;
  /** Of our own node, by which the main thread finds its links. */
  nodeName: string;
  targetSerial: number;
  /** The main thread makes the link, and the session manager is not asked for one. */
  isLinkedByUs?: boolean;
}

export interface EncodingSettings {
  encoder: EncoderChoice;
  /** In bit/s. Without one it follows the pixel rate. */
  bitrate: number | undefined;
}

export interface WorkerSettings {
  /** Frames that the worker has posted and the main thread has not taken yet. Both threads share it. */
  backlog: Int32Array;
  /** The memory of the source's `Counters`. */
  counters: Float64Array;
}

/** What a user can change while a capture runs. */
export interface Tuning extends Pick<EncodingSettings, 'bitrate'> {
  colour?: Partial<Colour> | undefined;
}

/** What kind of thing makes a source's pictures. */
export interface Producer {
  isCamera: boolean;
  /** Set for a real camera, which keeps its own pace and needs time to find its exposure. */
  hardware: 'v4l2' | 'libcamera' | undefined;
  /** Where it can be asked directly. */
  device: V4l2Device | undefined;
  /** It sets the pace of its graph. */
  isDriver: boolean;
}

export interface VideoSettings extends InputSettings, EncodingSettings, Tuning, WorkerSettings {
  mode: VideoMode;
  producer: Producer;
  /** Where links cannot be seen: the id of the source's node. A frame counts only if that node paces the graph. */
  driverId: number | undefined;
}

/** How a node's channels become stereo. */
export interface ChannelMix {
  /** The node's own layout, as `spa_audio_channel` values. */
  positions: number[];
  /** The gain of each channel in that ear. */
  left: number[];
  right: number[];
}

export interface SoundInputSettings extends InputSettings {
  properties: Properties;
  /** Without one, PipeWire makes the stereo. */
  mix: ChannelMix | undefined;
}

export interface AudioSettings extends WorkerSettings {
  bitrate: number | undefined;
}

export type Command =
  /** Starts the output, or asks a running one for a keyframe. */
  | ({ type: 'keyframe' } & RenditionId)
  | ({ type: 'stop' } & RenditionId)
  | { type: 'still'; output: PixelOutput }
  | ({ type: 'tune' } & Tuning)
  /** A sound's input is opened, heard once its link has been checked, and closed. */
  | { type: 'open'; input: SoundInputSettings }
  | { type: 'hear' | 'close'; nodeName: string };

export type Delivery =
  | ({ type: 'frame'; frame: MediaFrame } & RenditionId)
  /** Without a frame if none could be decoded. */
  | { type: 'still'; output: PixelOutput; frame: MediaFrame | undefined }
  /** `rejected` says why those that were tried before it failed. */
  | { type: 'encoder'; name: string; rejected: string[] }
  /** One rendition has failed and will be tried again, or with null no longer fails. */
  | ({ type: 'rendition-error'; cause: string | null } & RenditionId);

export type Report =
  | Delivery
  /** The first usable frame has arrived, or the first after a stall. */
  | { type: 'live'; format: Pick<VideoMode, 'format' | 'width' | 'height'> }
  | { type: 'stalled'; cause: string }
  /** Sent once for each reason. */
  | { type: 'dropped'; reason: string }
  | { type: 'input-failed'; nodeName: string; cause: string };
