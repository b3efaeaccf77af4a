// Decodes Opus with libopus itself. libavcodec's decoders can neither conceal a lost packet nor use the FEC in the next
// one.
import { declare, type Pointer } from './library.ts';

const create = declare<(rate: number, channels: number, error: null) => Pointer | null>(
  'void *opus_decoder_create(int, int, void *)',
);
const decode = declare<
  (self: Pointer, packet: Uint8Array | null, size: number, to: Float32Array, frames: number, spare: number) => number
>('int opus_decode_float(void *, void *, int, void *, int, int)');
const destroy = declare<(self: Pointer) => void>('void opus_decoder_destroy(void *)');

const RATE = 48_000;
export const LONGEST_PACKET_FRAMES = 5760;

/** Decodes to interleaved stereo at 48 kHz, whatever was coded. A result is valid until the next call. */
export class OpusDecoder {
  readonly #samples = new Float32Array(2 * LONGEST_PACKET_FRAMES);
  #self = create(RATE, 2, null);
  #packetFrames = RATE / 50;

  /** Decodes a packet. A damaged one is treated as lost. */
  decode(packet: Uint8Array): Float32Array {
    const samples = this.#run(packet, LONGEST_PACKET_FRAMES, false);
    if (samples.length === 0) return this.conceal();
    this.#packetFrames = samples.length / 2;
    return samples;
  }

  /** Returns sound to stand in for one lost packet. Given the packet after it, this uses that packet's FEC. */
  conceal(next?: Uint8Array): Float32Array {
    return this.#run(next ?? null, this.#packetFrames, next !== undefined);
  }

  close(): void {
    if (this.#self) destroy(this.#self);
    this.#self = null;
  }

  #run(packet: Uint8Array | null, frames: number, fromSpare: boolean): Float32Array {
    if (!this.#self) throw new Error('the Opus decoder is not open');
    const made = decode(this.#self, packet, packet?.length ?? 0, this.#samples, frames, Number(fromSpare));
    return this.#samples.subarray(0, 2 * Math.max(made, 0));
  }
}
