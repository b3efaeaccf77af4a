import type { Cycle } from '../../../native/cycle-log.ts';
import type { MidiMessage } from '../../../shared/midi.ts';
import { unwrap } from '../../pipewire/pod.ts';
import { decodePod } from '../../pipewire/pod-decode.ts';
import { CONTROL } from '../../pipewire/spa.ts';
import { ByteStream } from './byte-stream.ts';
import { groupOf, toBytes, wordCountOf } from './ump.ts';

/** Turns what a MIDI port gives in each cycle into whole messages. The port may speak MIDI 1.0 or UMP. */
export class MidiReader {
  /** Each of UMP's groups is a stream of its own, with its own SysEx under way. */
  readonly #streams = new Map<number, ByteStream>();
  #messages: MidiMessage[] = [];
  #timeUs = 0;

  /** Throws ProtocolError if the cycle holds no sequence. */
  read({ timeUs, samples, rate, data }: Cycle): MidiMessage[] {
    this.#messages = [];
    for (const { offset, controlType, value } of unwrap(decodePod(data), 'Sequence').controls) {
      if (value.type !== 'Bytes') continue;
      // A cycle has the events of the time just before it. The times never go back, also when the clock changes hands.
      const ageUs = (Math.max(samples - offset, 0) * 1e6) / Math.max(rate, 1);
      this.#timeUs = Math.max(this.#timeUs, Math.round(timeUs - ageUs));
      if (controlType === CONTROL.Midi) this.#streamOf(0).add(value.value);
      else if (controlType === CONTROL.UMP) this.#addPackets(Buffer.from(value.value));
    }
    return this.#messages;
  }

  #addPackets(bytes: Buffer): void {
    for (let at = 0, end = 0; at + 4 <= bytes.length; at = end) {
      const first = bytes.readUInt32LE(at);
      end = at + 4 * wordCountOf(first);
      if (end > bytes.length) return;
      const piece = toBytes(first, end > at + 4 ? bytes.readUInt32LE(at + 4) : 0);
      if (piece) this.#streamOf(groupOf(first)).add(Uint8Array.from(piece));
      else this.#add('ump', groupOf(first), new Uint8Array(bytes.subarray(at, end).swap32()));
    }
  }

  #streamOf(group: number): ByteStream {
    const stream = this.#streams.get(group) ?? new ByteStream((data) => this.#add('midi', group, data));
    this.#streams.set(group, stream);
    return stream;
  }

  #add(format: MidiMessage['format'], group: number, data: Uint8Array): void {
    this.#messages.push({ format, group, timeUs: this.#timeUs, data });
  }
}
