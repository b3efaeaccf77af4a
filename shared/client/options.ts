// What the client's methods take beside the API's own types.
import type { GatewayEvent, Topic } from '../events.ts';
import type { PictureFormat } from '../frames.ts';
import type { MidiMessage } from '../midi.ts';

export interface ClientOptions {
  /** The gateway's URL, with a proxy's prefix if it has one. */
  url: string | URL;
  /** Without a token, a page that the gateway served uses its cookie. */
  token?: string;
}

/** Every method takes this last, by itself or among its options. */
export interface CallOptions {
  /** Ends the call, which then rejects with the signal's reason. */
  signal?: AbortSignal | undefined;
}

export interface SocketOptions extends CallOptions {
  /** Called when the socket closes, unless `close()` or the signal closed it. The code is 1008 when the token has ended. */
  onClose?(code: number, reason: string): void;
}

export interface EventOptions extends SocketOptions {
  /** The topics to follow. The default is all that the token may see, except `midi`. */
  topics?: Topic[];
  onEvent(event: GatewayEvent): void;
}

export interface MidiOptions extends SocketOptions {
  onMessage(message: MidiMessage): void;
  /** Every message that the port gives after this call arrives, in order, until the socket closes. */
  onOpen?(): void;
}

/** A stretch of time. An end that is left out is open. A text is in RFC 3339. */
export interface Stretch {
  from?: Date | string;
  to?: Date | string;
}

export interface FrameOptions extends CallOptions {
  width?: number | undefined;
  /** Waits for a picture whose `timeUs` is later than this. */
  after?: number | undefined;
}

export interface SnapshotOptions extends FrameOptions {
  format?: 'jpg' | 'png' | 'webp';
}

export interface ReadingOptions extends CallOptions {
  /** Called when the source goes or returns. The loop waits meanwhile. */
  onSource?(online: boolean): void;
}

export interface PictureOptions extends ReadingOptions {
  /** The default is `rgb`. */
  format?: PictureFormat;
  /** The most pictures a second. */
  fps?: number;
  /** A wider picture is scaled down. */
  width?: number;
  /** Of `jpeg`, from 1 to 100. */
  quality?: number;
}

export interface SoundOptions extends ReadingOptions {
  /** The default is `pcm`: 16-bit little-endian stereo at 48 kHz. */
  format?: 'pcm' | 'opus' | 'aac' | 'level';
}

export interface PublishOptions extends CallOptions {
  /** The camera's size, such as `1280x720`. The default is that of the first picture. */
  size?: string;
  fps?: number;
  /** The id of an output that plays the sound. */
  play?: string;
}
