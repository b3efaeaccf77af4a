import type { Clock } from '../../base/clock.ts';
import { messageOf, Refusal } from '../../base/errors.ts';
import type { MediaHub } from '../../hub/hub.ts';
import { pairingOf, type StreamTrack, sourceIdsOf, type TrackRequest, tracksFor } from '../tracks.ts';
import { HLS_FORMAT, HlsViewer } from './viewer.ts';

export type HlsRequest = Omit<TrackRequest, 'format'>;

/** Players try again after a 503, and never after the 409 that the other routes give for a source that is offline. */
export function hlsTracksFor(request: HlsRequest): StreamTrack[] {
  try {
    return tracksFor({ ...request, format: HLS_FORMAT });
  } catch (error) {
    const isOffline = error instanceof Refusal && error.reason === 'offline';
    throw isOffline ? new Refusal('unavailable', error.message) : error;
  }
}

/** Holds and owns the viewers of HLS, by their ids. */
export class HlsViewers {
  readonly #hub: MediaHub;
  readonly #clock: Clock;
  readonly #byId = new Map<string, HlsViewer>();

  constructor(hub: MediaHub, clock: Clock) {
    this.#hub = hub;
    this.#clock = clock;
  }

  /** Starts a viewer's stream, and resolves with its first playlist. `hasLeft` aborts if nobody waits for that any more. */
  async open(request: HlsRequest, hasLeft: AbortSignal): Promise<string> {
    const tracks = hlsTracksFor(request);
    const pairing = pairingOf({ ...request, format: HLS_FORMAT }, tracks);
    const consumer = this.#hub.openViewer(sourceIdsOf(tracks), { by: request.by, transport: 'hls', pairing });
    const viewer = new HlsViewer(consumer, tracks, this.#clock, request.by.grant.token.id);
    this.#byId.set(viewer.id, viewer);
    consumer.onClose(() => this.#byId.delete(viewer.id));
    hasLeft.addEventListener('abort', () => consumer.close('the viewer has left'));
    try {
      return await viewer.start();
    } catch (error) {
      consumer.close(messageOf(error));
      throw error;
    }
  }

  find(sourceId: string, id: string): HlsViewer {
    const viewer = this.#byId.get(id);
    if (viewer?.consumer.sourceIds[0] === sourceId) return viewer;
    throw new Refusal('not-found', 'that stream has ended: ask for index.m3u8 again');
  }

  close(): void {
    for (const { consumer } of this.#byId.values()) consumer.close('the gateway is stopping');
  }
}
