import type { Query } from '../../shared/client/http.ts';
import type { Counters } from './api.ts';

export interface Wanted {
  hasPicture: boolean;
  hasSound: boolean;
}

/** One attempt to play a source over one transport. */
export interface Attempt extends Wanted {
  readonly video: HTMLVideoElement;
  readonly token: string | undefined;
  /** Everything that the transport opens ends when this aborts. */
  readonly signal: AbortSignal;
  /** The query parameters that pick the sound and the rendition. */
  readonly choices: Query;
  /** `444` asks for colours at full resolution, which only WebRTC carries. */
  readonly chroma: string | undefined;
  /** Returns the URL of one of the source's routes. */
  url(route: string, query?: Query): URL;
  fail(error: unknown): void;
}

export interface Transport {
  /** The transport's name as it is shown to people. */
  readonly label: string;
  canPlay(wanted: Wanted): boolean;
  /** Whether this browser can receive colours at full resolution over the transport. */
  hasFullChroma?(): boolean;
  /** Opens the transport, and resolves with a function that reads its counters. */
  open(attempt: Attempt): Promise<() => Counters | Promise<Counters>>;
}
