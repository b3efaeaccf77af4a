import type { Stream } from '../../../native/stream.ts';
import type { StreamBuffer } from '../../../native/stream-buffer.ts';
import { nowUs } from '../../base/clock.ts';
import { SOUND } from '../../codecs/sound.ts';
import { soundParam } from '../../pipewire/audio-format.ts';
import { openInputStream } from '../input-stream.ts';
import type { ChannelMix, SoundInputSettings } from '../messages.ts';
import { ClockFollower } from './clock-follower.ts';
import { positionAt } from './timeline.ts';

export interface SoundListener {
  onSound(position: number, samples: Float32Array): void;
  onError(error: Error): void;
}

function bytesOf({ blocks: [block] }: StreamBuffer, frameBytes: number): Uint8Array {
  const [offset = 0, size = 0] = block?.chunk ?? [];
  const bytes = block?.memory.subarray(offset >>> 0, (offset >>> 0) + (size >>> 0)) ?? new Uint8Array();
  return bytes.slice(0, bytes.length - (bytes.length % frameBytes));
}

function toStereo(samples: Float32Array, { left, right }: ChannelMix): Float32Array {
  const channels = left.length;
  const stereo = new Float32Array((samples.length / channels) * 2);
  for (const [ear, gains] of [left, right].entries()) {
    for (const [channel, gain] of gains.entries()) {
      if (gain === 0) continue;
      for (let from = channel, to = ear; from < samples.length; from += channels, to += 2) {
        // `||` turns a NaN from the device into silence.
        stereo[to] = (stereo[to] ?? 0) + gain * (samples[from] || 0);
      }
    }
  }
  return stereo;
}

/** A PipeWire input stream that gives one node's sound, placed on the timeline. */
export class AudioInput {
  /** Nothing is passed on until the main thread has checked the link. */
  isHeard = false;
  /** How many samples of each channel last came at once, which is the quantum of the node's graph. */
  chunkFrames = 0;

  readonly #stream: Stream;
  readonly #follower = new ClockFollower();

  constructor(settings: SoundInputSettings, listener: SoundListener) {
    const { mix } = settings;
    const frameBytes = (mix?.positions.length ?? SOUND.channels) * Float32Array.BYTES_PER_ELEMENT;
    const onProcess = () => {
      const chunks: Uint8Array[] = [];
      while (this.#stream.withBuffer((buffer) => chunks.push(bytesOf(buffer, frameBytes))));
      const samples = new Float32Array(new Uint8Array(Buffer.concat(chunks)).buffer);
      if (!this.isHeard || samples.length === 0) return;
      this.chunkFrames = Math.max(...chunks.map(({ length }) => length)) / frameBytes;
      const placed = this.#follower.place(mix ? toStereo(samples, mix) : samples, positionAt(nowUs()));
      listener.onSound(placed.position, placed.samples);
    };
    const properties = {
      'media.type': 'Audio',
      'node.latency': `${SOUND.packetFrames}/${SOUND.rate}`,
      ...settings.properties,
      // WirePlumber would apply the volume and target that it remembers for some other stream of ours.
      'state.restore-props': 'false',
      'state.restore-target': 'false',
    };
    try {
      this.#stream = openInputStream(settings, {
        properties,
        params: [soundParam(SOUND.rate, mix?.positions)],
        onProcess,
        onError: listener.onError,
      });
    } catch (error) {
      this.#follower.close();
      throw error;
    }
  }

  /** The position on the timeline up to which this input has written. */
  get position(): number {
    return this.#follower.position;
  }

  close(): void {
    this.#stream.close();
    this.#follower.close();
  }
}
