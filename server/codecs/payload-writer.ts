import type { Payloads } from '../../native/srtp.ts';

/** No format adds more than this to each payload's worth of a frame. AV1 comes nearest, with its units' lengths. */
const MAX_HEADER_BYTES = 16;

type Header = readonly number[];

/** The headers for the pieces of one body. They have the same length. A body that stays whole gets `first`. */
export interface PieceHeaders {
  readonly first: Header;
  readonly middle: Header;
  readonly last: Header;
}

/** Writes one frame's RTP payloads back to back, which is how the native send loop takes them. */
export class PayloadWriter {
  /** No payload may be larger than this, with its header. */
  readonly maxBytes: number;

  readonly #data: Buffer;
  readonly #bounds = [0];
  #end = 0;

  constructor(frameBytes: number, maxBytes: number) {
    const fullPayloads = 1 + Math.ceil(frameBytes / (maxBytes - MAX_HEADER_BYTES));
    this.maxBytes = maxBytes;
    this.#data = Buffer.allocUnsafe(frameBytes + fullPayloads * MAX_HEADER_BYTES);
  }

  add(header: Header, body: Uint8Array): void {
    this.#writeHeader(header);
    this.#data.set(body, this.#end);
    this.#endPayload(body.length);
  }

  /**
   * Cuts a body into the fewest payloads. All but the last have the same size, because the kernel sends a run of equal
   * datagrams in one step (UDP segmentation offload).
   */
  addInPieces({ first, middle, last }: PieceHeaders, body: Uint8Array): void {
    const count = Math.ceil(body.length / (this.maxBytes - first.length));
    const size = Math.ceil(body.length / count);
    // The body is put behind the room for all headers, and each piece then moves forward to its place. That takes no
    // view of each piece, which would be most of a frame's garbage.
    const start = this.#end + count * first.length;
    this.#data.set(body, start);
    for (let index = 0; index < count; index++) {
      const from = start + index * size;
      const bytes = Math.min(size, start + body.length - from);
      const later = index < count - 1 ? middle : last;
      this.#writeHeader(index === 0 ? first : later);
      this.#data.copyWithin(this.#end, from, from + bytes);
      this.#endPayload(bytes);
    }
  }

  finish(): Payloads {
    return { data: this.#data.subarray(0, this.#end), bounds: new Uint32Array(this.#bounds) };
  }

  #writeHeader(header: Header): void {
    for (let index = 0; index < header.length; index++) this.#data[this.#end++] = header[index] ?? 0;
  }

  #endPayload(bodyBytes: number): void {
    this.#end += bodyBytes;
    this.#bounds.push(this.#end);
  }
}
