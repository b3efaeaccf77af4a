import { SOUND } from '../../codecs/sound.ts';

const { rate, channels, packetFrames } = SOUND;
/** The ring holds a whole number of packets, so that no packet wraps around its end. */
const RING_FRAMES = 150 * packetFrames;
/** The reader has stalled if it is behind by this much plus one chunk. */
const MAX_BEHIND_FRAMES = rate / 2;
/** The largest quantum is 8192 samples. From a graph that runs at 8 kHz, that becomes six times as many of ours. */
const MAX_CHUNK_FRAMES = 6 * 8192;

/** Returns the position of a time on the timeline. Positions count samples on the monotonic clock. */
export const positionAt = (timeUs: number): number => Math.round((timeUs * rate) / 1e6);

export interface Packet {
  /** The samples are interleaved stereo. */
  readonly samples: Float32Array;
  readonly timeUs: number;
}

/**
 * A ring of three seconds of sound, into which any number of inputs mix. Where no input has written, there is silence.
 */
export class Timeline {
  readonly #ring = new Float32Array(RING_FRAMES * channels);
  /** The first position that has not been taken yet. It is always at the start of a packet. */
  #next = 0;

  /** Adds samples to those that are there. Samples that are too late or too early for the ring are left out. */
  mix(position: number, samples: Float32Array): void {
    const first = Math.max(this.#next - position, 0) * channels;
    const end = Math.min(samples.length, (this.#next + RING_FRAMES - position) * channels);
    let at = (position * channels + first) % this.#ring.length;
    for (let index = first; index < end; index++, at = (at + 1) % this.#ring.length) {
      // `||` turns a NaN from the device into silence.
      this.#ring[at] = (this.#ring[at] ?? 0) + (samples[index] || 0);
    }
  }

  /**
   * Takes the packets that end by `position`. After a stall, it skips to the present. `chunkFrames` is how much the
   * inputs write at once.
   */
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
