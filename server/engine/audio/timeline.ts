import { SOUND } from '../../codecs/sound.ts';

const { rate, channels, packetFrames } = SOUND;
/** A whole number of packets, so that none wraps around. */
const RING_FRAMES = 150 * packetFrames;
/** A reader that is further behind than this, and one chunk, has stalled. */
const MAX_BEHIND_FRAMES = rate / 2;
/** The largest quantum, of a graph that runs at 8 kHz. */
const MAX_CHUNK_FRAMES = 6 * 8192;

/** A position on the timeline counts samples on the monotonic clock. */
export const positionAt = (timeUs: number): number => Math.round((timeUs * rate) / 1e6);

export interface Packet {
  /** Interleaved stereo. */
  readonly samples: Float32Array;
  readonly timeUs: number;
}

/** Three seconds of sound, into which any number of inputs mix. Where none has written there is silence. No I/O. */
export class Timeline {
  readonly #ring = new Float32Array(RING_FRAMES * channels);
  /** The first position that has not been taken yet; always at the start of a packet. */
  #next = 0;

  /** Adds to what is there. What is too late or too early for the ring is left out. */
  mix(position: number, samples: Float32Array): void {
    const first = Math.max(this.#next - position, 0) * channels;
    const end = Math.min(samples.length, (this.#next + RING_FRAMES - position) * channels);
    let at = (position * channels + first) % this.#ring.length;
    for (let index = first; index < end; index++, at = (at + 1) % this.#ring.length) {
      this.#ring[at] = (this.#ring[at] ?? 0) + (samples[index] || 0); // || also turns NaN into silence
    }
  }

  /** The packets that end by `position`. After a stall it skips to the present. Inputs write `chunkFrames` at once. */
  takeUpTo(position: number, chunkFrames = 0): Packet[] {
    if (position - this.#next > MAX_BEHIND_FRAMES + Math.min(chunkFrames, MAX_CHUNK_FRAMES)) {
      this.#next = position - (position % packetFrames);
      this.#ring.fill(0);
    }
    const packets: Packet[] = [];
    for (; this.#next + packetFrames <= position; this.#next += packetFrames) {
      const start = (this.#next % RING_FRAMES) * channels;
      const slot = this.#ring.subarray(start, start + packetFrames * channels);
      packets.push({
        samples: slot.map((sample) => Math.min(Math.max(sample, -1), 1)),
        timeUs: (this.#next * 1e6) / rate,
      });
      slot.fill(0);
    }
    return packets;
  }
}
