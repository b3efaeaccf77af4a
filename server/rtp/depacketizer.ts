// Joins packets that are in order into frames. No I/O.

const MAX_FRAME_BYTES = 8 << 20;
const MAX_PIECES = 32_768;
const START_CODE = Buffer.from([0, 0, 0, 1]);
const H264 = { aggregate: 24, fragment: 28, start: 0x80 };
const VP8 = { extended: 0x80, pictureId: 0x80, longId: 0x80, layerZero: 0x40, layerOrKey: 0x30 };

/** RFC 6184, packetization mode 1, as Annex B. */
function h264Pieces(payload: Buffer): Buffer[] {
  const type = payload.readUInt8(0) & 0x1f;
  if (type < H264.aggregate) return [START_CODE, payload];
  if (type === H264.fragment) {
    const [header, rest] = [payload.readUInt8(1), payload.subarray(2)];
    return header & H264.start
      ? [START_CODE, Buffer.of((payload.readUInt8(0) & 0xe0) | (header & 0x1f)), rest]
      : [rest];
  }
  if (type !== H264.aggregate) throw new RangeError('an H.264 packet of another mode');
  const pieces: Buffer[] = [];
  for (let start = 1, end = 0; start < payload.length; start = end) {
    end = start + 2 + payload.readUInt16BE(start);
    if (end > payload.length) throw new RangeError('an aggregate is cut short');
    pieces.push(START_CODE, payload.subarray(start + 2, end));
  }
  return pieces;
}

/** RFC 7741: what follows the descriptor. */
function vp8Pieces(payload: Buffer): Buffer[] {
  if (!(payload.readUInt8(0) & VP8.extended)) return [payload.subarray(1)];
  const flags = payload.readUInt8(1);
  const idBytes = flags & VP8.pictureId ? (payload.readUInt8(2) & VP8.longId ? 2 : 1) : 0;
  return [payload.subarray(2 + idBytes + (flags & VP8.layerZero ? 1 : 0) + (flags & VP8.layerOrKey ? 1 : 0))];
}

/** Whether a payload can be the first of a frame. */
const BEGINS = {
  h264: (payload: Buffer) =>
    (payload.readUInt8(0) & 0x1f) !== H264.fragment || (payload.readUInt8(1) & H264.start) !== 0,
  vp8: (payload: Buffer) => (payload.readUInt8(0) & 0x17) === 0x10,
};
const PIECES = { h264: h264Pieces, vp8: vp8Pieces };

export interface VideoPacket {
  readonly timestamp: number;
  readonly marker: boolean;
  readonly payload: Buffer;
}

export interface DepacketizerListener {
  onFrame(data: Buffer): void;
  /** A frame is missing, or was malformed. Those that build on it are of no use. */
  onLoss(): void;
}

export class Depacketizer {
  readonly #codec: keyof typeof PIECES;
  readonly #listener: DepacketizerListener;
  #frame: { timestamp: number; pieces: Buffer[] | undefined; bytes: number } | undefined;

  constructor(codec: keyof typeof PIECES, listener: DepacketizerListener) {
    this.#codec = codec;
    this.#listener = listener;
  }

  add({ timestamp, marker, payload }: VideoPacket, lostBefore: number): void {
    if (lostBefore > 0) this.#drop();
    if (payload.length === 0) return; // padding
    if (timestamp !== this.#frame?.timestamp) this.#finish(); // not every sender sets the marker
    const isFirst = !this.#frame;
    this.#frame ??= { timestamp, pieces: [], bytes: 0 };
    const frame = this.#frame;
    try {
      if (isFirst && !BEGINS[this.#codec](payload)) throw new RangeError('a frame lacks its beginning');
      frame.pieces?.push(...PIECES[this.#codec](payload));
      frame.bytes += payload.length;
      if (frame.bytes > MAX_FRAME_BYTES || (frame.pieces?.length ?? 0) > MAX_PIECES) throw new RangeError('too large');
    } catch {
      this.#drop();
    }
    if (marker) this.#finish();
  }

  #drop(): void {
    if (this.#frame) this.#frame.pieces = undefined;
    this.#listener.onLoss();
  }

  #finish(): void {
    const pieces = this.#frame?.pieces;
    this.#frame = undefined;
    if (pieces) this.#listener.onFrame(Buffer.concat(pieces));
  }
}
