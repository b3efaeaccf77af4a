import type { CodecOptions } from '../../../../native/codec.ts';
import { type EncodedPacket, VideoEncoder } from '../../../../native/encoder.ts';
import type { Plane } from '../../../../native/plane.ts';
import type { EncoderInput } from './candidates.ts';

/** x264 counts in kbit/s, and takes 0 for no limit. */
const LEAST_BITRATE = 1000;
/**
 * x264 is offered up to this much extra while it leaves bits unused. With few pictures in its buffer, it leaves up to a
 * quarter.
 */
const MAX_BOOST = 0.5;

/**
 * Runs x264 through libavcodec, with its own rate control, for pictures that come at any pace. x264 gives each picture an equal share of
 * the bitrate, unless it may delay one to learn its duration. So before each picture, it is told the bitrate that makes
 * that share right.
 */
export class VariableRateX264 extends VideoEncoder {
  readonly #frameRate: number;
  readonly #bitrate: number;
  readonly #bufferBits: number;
  #unusedBits = 0;
  #lastTimeUs: number | undefined;

  constructor(input: EncoderInput, options: CodecOptions) {
    super('libx264', input, options, { copiesInput: true });
    this.#frameRate = input.frameRate;
    this.#bitrate = Number(options.b);
    this.#bufferBits = Number(options.bufsize);
  }

  override encode(picture: readonly Plane[], timeUs: number, keyframe: boolean): EncodedPacket[] {
    const seconds = this.#lastTimeUs === undefined ? 1 / this.#frameRate : (timeUs - this.#lastTimeUs) / 1e6;
    const earnedBits = this.#bitrate * seconds;
    const share = Math.min(earnedBits * (1 + (MAX_BOOST * this.#unusedBits) / this.#bufferBits), this.#bufferBits);
    const bitrate = Math.round(Math.max(share * this.#frameRate, LEAST_BITRATE));
    this.set({ b: bitrate, maxrate: bitrate });
    this.#lastTimeUs = timeUs;

    const packets = super.encode(picture, timeUs, keyframe);
    const usedBits = packets.reduce((sum, { data }) => sum + 8 * data.length, 0);
    this.#unusedBits = Math.min(Math.max(this.#unusedBits + earnedBits - usedBits, 0), this.#bufferBits);
    return packets;
  }
}
