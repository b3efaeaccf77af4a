import type { Query } from '../../shared/client/http.ts';

export type TransportName = 'webrtc' | 'webcodecs' | 'mse' | 'mjpeg';

/** Counts since the connection began. The last three are known only over WebRTC. */
export interface Counters {
  bytes: number;
  frames: number;
  packets?: number;
  lost?: number;
  roundTripMs?: number;
}

export interface Wanted {
  hasPicture: boolean;
  hasSound: boolean;
}

/** One try at playing a source by one transport. */
export interface Attempt extends Wanted {
  readonly video: HTMLVideoElement;
  readonly token: string | undefined;
  /** Everything that the transport opens ends with it. */
  readonly signal: AbortSignal;
  /** What picks the sound and the rendition. */
  readonly choices: Query;
  /** Of one of the source's routes. */
  url(route: string, query?: Query): URL;
  fail(error: unknown): void;
}

export interface Transport {
  /** For people. */
  readonly label: string;
  canPlay(wanted: Wanted): boolean;
  /** Resolves with what reads its counters. */
  open(attempt: Attempt): Promise<() => Counters | Promise<Counters>>;
}
