// Joins RTP packets that are already in order into frames. It does no I/O.

import type { ReceivedFormat } from '../codecs/codec.ts';
import { CODECS, type DecodableName } from '../codecs/table.ts';

const MAX_FRAME_BYTES = 8 << 20;
const MAX_PIECES = 32_768;

export interface VideoPacket {
  readonly timestamp: number;
  readonly marker: boolean;
  readonly payload: Buffer;
}

export interface DepacketizerListener {
  onFrame(data: Buffer, timestamp: number): void;
  /** Called when a frame is missing or malformed. The frames that build on it cannot be decoded. */
  onLoss(): void;
}

export class Depacketizer {
  readonly #format: ReceivedFormat;
  readonly #listener: DepacketizerListener;
  #frame: { timestamp: number; pieces: Buffer[] | undefined; bytes: number } | undefined;

  constructor(codec: DecodableName, listener: DepacketizerListener) {
    this.#format = CODECS[codec].rtp;
    this.#listener = listener;
  }

  add({ timestamp, marker, payload }: VideoPacket, lostBefore: number): void {
    if (lostBefore > 0) this.#drop();
    // An empty payload is padding.
    if (payload.length === 0) return;
    // A new timestamp also ends a frame, because not every sender sets the marker.
    if (timestamp !== this.#frame?.timestamp) this.#finish();
    const isFirst = !this.#frame;
    this.#frame ??= { timestamp, pieces: [], bytes: 0 };
    const frame = this.#frame;
    try {
      if (isFirst && !this.#format.beginsFrame(payload)) throw new RangeError('a frame lacks its beginning');
      frame.pieces?.push(...this.#format.depacketize(payload));
      frame.bytes += payload.length;
      if (frame.bytes > MAX_FRAME_BYTES || (frame.pieces?.length ?? 0) > MAX_PIECES) throw new RangeError('too large');
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      this.#drop();
    }
    if (marker) this.#finish();
  }

  #drop(): void {
    if (this.#frame) this.#frame.pieces = undefined;
    this.#listener.onLoss();
  }

  #finish(): void {
    const frame = this.#frame;
    this.#frame = undefined;
    if (frame?.pieces) this.#listener.onFrame(Buffer.concat(frame.pieces), frame.timestamp);
  }
}
