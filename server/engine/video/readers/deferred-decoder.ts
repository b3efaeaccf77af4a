import type { DecodedImage, Decoder } from '../../../../native/decoder.ts';
import { loadLibrary } from '../../../../native/library.ts';
import type { Colour } from '../../../../native/yuv-constants.ts';
import { Canvas, type Region } from '../picture.ts';
import { clampCrop } from './buffer-layout.ts';
import { openDecoder } from './decoders.ts';
import { assertFits, decoding } from './decoding.ts';
import { importDecoded } from './import.ts';
import type { Pixels } from './reader.ts';

/** The backlog holds 10 s of a usual camera. Past this, its oldest frame is decoded for each one that comes. */
export const MAX_BACKLOG = { frames: 300, bytes: 24_000_000 };
/** `catchUp` stops after this long, so that the frames that pass through meanwhile are not held up. */
const CATCH_UP_MS = 5;

export type ImageFacts = Pick<DecodedImage, 'width' | 'height' | 'reorders'>;

/**
 * An H.264 decoder that can put its work off. It keeps the frames in a backlog, which the next IDR picture makes
 * obsolete. Every method that decodes throws UnusableBuffer for a damaged frame.
 */
export class DeferredDecoder {
  readonly #assumed: Colour;
  readonly #canvas = new Canvas();
  #decoder: Decoder | undefined;
  #backlog: Uint8Array[] = [];
  #backlogBytes = 0;
  /** The newest picture. It is unset from when a later frame is deferred, so that it never passes for that one. */
  #pixels: Pixels | undefined;

  /** `assumed` applies where the bitstream states no colours. */
  constructor(assumed: Colour) {
    this.#assumed = assumed;
    // Loading libavcodec must not wait for the first frame. PipeWire 1.4 loses the frames that come while the thread is busy.
    loadLibrary('ffmpeg');
  }

  /** Adds a frame to the backlog. Its picture must need no crop, and must come out of the decoder at once. */
  defer(data: Uint8Array, isIdr: boolean): void {
    if (isIdr) this.#dropBacklog();
    this.#pixels = undefined;
    this.#backlog.push(data);
    this.#backlogBytes += data.length;
    const isTooLong = () => this.#backlog.length > MAX_BACKLOG.frames || this.#backlogBytes > MAX_BACKLOG.bytes;
    while (this.#backlog.length > 1 && isTooLong()) this.#decodeOldest();
  }

  /** Decodes a frame now. Returns its size before the crop, or undefined if the decoder gave no picture. */
  decode(data: Uint8Array, isIdr: boolean, crop: Region | undefined): ImageFacts | undefined {
    if (isIdr) this.#dropBacklog();
    this.newest();
    return this.#decodeAndKeep(data, crop);
  }

  /** Decodes the backlog, and returns the newest picture. */
  newest(): Pixels | undefined {
    while (this.#backlog.length > 0) this.#decodeOldest();
    return this.#pixels;
  }

  /** Decodes a part of the backlog. Returns whether at most one frame is left. */
  catchUp(): boolean {
    const endMs = performance.now() + CATCH_UP_MS;
    while (this.#backlog.length > 1 && performance.now() < endMs) this.#decodeOldest();
    return this.#backlog.length <= 1;
  }

  /** Drops the backlog and the decoder. A later frame gets a new decoder, which gives no picture until it is whole. */
  close(): void {
    this.#dropBacklog();
    this.#decoder?.close();
    this.#decoder = undefined;
  }

  #dropBacklog(): void {
    this.#backlog = [];
    this.#backlogBytes = 0;
  }

  /** Only the newest frame's picture is copied out of the decoder. */
  #decodeOldest(): void {
    const data = this.#backlog.shift();
    if (!data) return;
    this.#backlogBytes -= data.length;
    if (this.#backlog.length > 0) this.#run(data, () => {});
    else this.#decodeAndKeep(data, undefined);
  }

  #decodeAndKeep(data: Uint8Array, claimedCrop: Region | undefined): ImageFacts | undefined {
    let facts: ImageFacts | undefined;
    this.#run(data, (image) => {
      assertFits(image);
      const crop = clampCrop(claimedCrop, image);
      this.#pixels = { picture: importDecoded(image, crop, this.#assumed, this.#canvas), crop };
      facts = { width: image.width, height: image.height, reorders: image.reorders };
    });
    return facts;
  }

  #run(data: Uint8Array, use: (image: DecodedImage) => void): void {
    this.#decoder ??= openDecoder('h264');
    const decoder = this.#decoder;
    decoding(() => decoder.decode(data, use));
  }
}
