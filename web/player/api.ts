// The public types of `<pipeglass-player>`. The build ships this file as it is, so it must hold nothing but types.
import type { TokenFault } from '../../shared/causes.ts';

export type { TokenFault };

export type TransportName = 'webrtc' | 'webcodecs' | 'mse' | 'hls' | 'mjpeg';

export type Status =
  | { state: 'playing'; transport: TransportName; hasPicture: boolean; hasSound: boolean }
  | { state: 'idle' | 'connecting' | 'offline' | 'missing' | 'unreachable' | 'disconnected' }
  /** The token is refused. `fault` says whether it has expired, was revoked or is unknown. */
  | { state: 'denied'; fault: TokenFault }
  | { state: 'stalled'; cause: string }
  | { state: 'failed'; cause: string };

/** The counts since the connection began. */
export interface Counters {
  bytes: number;
  frames: number;
  /** A transport that cannot count gives this instead. It changes for as long as media comes. */
  progress?: number;
  /** These three are known only over WebRTC. */
  packets?: number;
  lost?: number;
  roundTripMs?: number;
}

export interface PlayerEventMap extends HTMLElementEventMap {
  status: CustomEvent<Status>;
  /** The token expires soon, or has expired. Set `token` to a new one. */
  tokenexpiring: CustomEvent<{ expiresAt: Date }>;
}

export interface PlayerAttributes {
  /** The source's URL, such as `https://box/api/v1/sources/ID`. */
  src?: string | undefined;
  token?: string | undefined;
  /** The id of a sound to play in place of the paired one, or `none`. */
  audio?: string | undefined;
  /** From 0, the full picture, to 3. */
  rendition?: number | string | undefined;
  chroma?: '420' | '444' | undefined;
  /** The transports to try, in order, with spaces between them. */
  transports?: string | undefined;
  controls?: boolean | '' | undefined;
}

export interface PipeglassPlayer extends HTMLElement {
  /** Reflects the attribute. It is empty if that is not set. */
  src: string;
  /** A new token takes the stream over without a break. Setting this does not put the token into the page's markup. */
  token: string;
  /** Each change also fires a `status` event. */
  readonly status: Status;
  readonly video: HTMLVideoElement;
  /** Resolves with the stream's counters, or with undefined while nothing plays. */
  counters(): Promise<Counters | undefined>;
  /** Connects again, starting with the first transport. */
  reload(): void;

  addEventListener<Type extends keyof PlayerEventMap>(
    type: Type,
    listener: (this: PipeglassPlayer, event: PlayerEventMap[Type]) => unknown,
    options?: boolean | AddEventListenerOptions,
  ): void;
  addEventListener(...untyped: Parameters<HTMLElement['addEventListener']>): void;
  removeEventListener<Type extends keyof PlayerEventMap>(
    type: Type,
    listener: (this: PipeglassPlayer, event: PlayerEventMap[Type]) => unknown,
    options?: boolean | EventListenerOptions,
  ): void;
  removeEventListener(...untyped: Parameters<HTMLElement['removeEventListener']>): void;
}

declare global {
  interface HTMLElementTagNameMap {
    'pipeglass-player': PipeglassPlayer;
  }
}
