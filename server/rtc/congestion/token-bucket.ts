/** The bucket holds a few packets at any bitrate. */
const LEAST_BYTES = 4000;

/** A token bucket of bytes whose rate and size follow a stream's bitrate. It starts full, and may be overdrawn. */
export class TokenBucket {
  readonly #share: number;
  readonly #burstMs: number;
  #bytes = Number.POSITIVE_INFINITY;
  #at = 0;

  /** It fills at `share` times the bitrate, and holds `burstMs` of the stream. */
  constructor({ share, burstMs }: { share: number; burstMs: number }) {
    this.#share = share;
    this.#burstMs = burstMs;
  }

  available(bitrate: number, now: number): number {
    const bytesPerMs = bitrate / 8000;
    this.#bytes = Math.min(this.#bytes + (now - this.#at) * bytesPerMs * this.#share, this.#sizeAt(bitrate));
    this.#at = now;
    return this.#bytes;
  }

  /** Returns how long it takes until that many bytes have come in, if none are spent. */
  msUntil(bytes: number, bitrate: number, now: number): number {
    return (bytes - this.available(bitrate, now)) / ((bitrate / 8000) * this.#share);
  }

  /** Returns the share of the bucket that is filled. */
  fill(bitrate: number, now: number): number {
    return this.available(bitrate, now) / this.#sizeAt(bitrate);
  }

  spend(bytes: number): void {
    this.#bytes -= bytes;
  }

  #sizeAt(bitrate: number): number {
    return Math.max((bitrate / 8000) * this.#burstMs, LEAST_BYTES);
  }
}
