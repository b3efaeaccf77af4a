import type { Stream } from '../../../native/stream.ts';
import type { StreamBuffer } from '../../../native/stream-buffer.ts';
import { nowUs } from '../../clock.ts';
import { stereoParam } from '../../pipewire/audio-format.ts';
import type { Properties } from '../../pipewire/fields.ts';
import { FRAME_BYTES, SOUND } from '../formats.ts';
import { openInputStream } from '../input-stream.ts';
import type { InputSettings } from '../messages.ts';
import { ClockFollower } from './clock-follower.ts';
import { positionAt } from './timeline.ts';

export interface SoundListener {
  onSound(position: number, samples: Float32Array): void;
  onError(error: Error): void;
}

function bytesOf({ blocks: [block] }: StreamBuffer): Uint8Array {
  const [offset = 0, size = 0] = block?.chunk ?? [];
  const bytes = block?.memory.subarray(offset >>> 0, (offset >>> 0) + (size >>> 0)) ?? new Uint8Array();
  return bytes.slice(0, bytes.length - (bytes.length % FRAME_BYTES));
}

/** A PipeWire input stream that gives one node's sound, placed on the timeline. */
export class AudioInput {
  /** Nothing is passed on until the main thread has checked the link. */
  isHeard = false;

  readonly #stream: Stream;
  readonly #follower = new ClockFollower();

  constructor(settings: InputSettings, extra: Properties, listener: SoundListener) {
    const onProcess = () => {
      const chunks: Uint8Array[] = [];
      while (this.#stream.withBuffer((buffer) => chunks.push(bytesOf(buffer))));
      const samples = new Float32Array(new Uint8Array(Buffer.concat(chunks)).buffer);
      if (!this.isHeard || samples.length === 0) return;
      const placed = this.#follower.place(samples, positionAt(nowUs()));
      listener.onSound(placed.position, placed.samples);
    };
    const properties = {
      'media.type': 'Audio',
      'node.latency': `${SOUND.packetFrames}/${SOUND.rate}`,
      ...extra,
      // WirePlumber would apply the volume and target that it remembers for some other stream of ours.
      'state.restore-props': 'false',
      'state.restore-target': 'false',
    };
    try {
      this.#stream = openInputStream(settings, {
        properties,
        params: [stereoParam(SOUND.rate)],
        onProcess,
        onError: listener.onError,
      });
    } catch (error) {
      this.#follower.close();
      throw error;
    }
  }

  /** How far this input has written. */
  get position(): number {
    return this.#follower.position;
  }

  close(): void {
    this.#stream.close();
    this.#follower.close();
  }
}
