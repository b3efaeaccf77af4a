// MIDI messages, as the WebSocket sends them and as people read them.
import type { Frame, FrameHeader } from './frames.ts';

export interface MidiMessage {
  /**
   * `midi` is one whole message of MIDI 1.0, with its status byte. `ump` is a Universal MIDI Packet, in big-endian words,
   * for which MIDI 1.0 has no message.
   */
  format: 'midi' | 'ump';
  /** UMP's group, from 0 to 15. It is 0 for a port that speaks MIDI 1.0. */
  group: number;
  /** When it was captured, in microseconds. All of the gateway's sources share this clock. */
  timeUs: number;
  data: Uint8Array;
}

/** The header's `width` holds the group. */
export const headerOf = ({ format, group, timeUs }: MidiMessage): FrameHeader => ({
  format,
  keyframe: true,
  width: group,
  height: 0,
  timeUs,
});

export function midiMessageOf({ format, width, timeUs, data }: Frame): MidiMessage | undefined {
  return format === 'midi' || format === 'ump' ? { format, group: width, timeUs, data } : undefined;
}

const NOTES = ['C', 'C♯', 'D', 'D♯', 'E', 'F', 'F♯', 'G', 'G♯', 'A', 'A♯', 'B'];
/** These are by the low four bits of the status, from F0 on. */
const SYSTEM = ['SysEx', 'Time code', 'Song position', 'Song select', '', '', 'Tune request', ''].concat(
  'Clock',
  '',
  'Start',
  'Continue',
  'Stop',
  '',
  'Active sensing',
  'Reset',
);

/** Middle C, which is note 60, is C4. */
const noteName = (note: number) => `${NOTES[note % 12]}${Math.floor(note / 12) - 1}`;

/** Words a message for people, such as `Channel 1: note on C4, velocity 100`. */
export function describeMidi({ format, data }: Pick<MidiMessage, 'format' | 'data'>): string {
  const [status = 0, first = 0, second = 0] = data;
  if (format === 'ump') return 'MIDI 2.0 packet';
  if (status < 0x80 || status === 0xf0) return `SysEx of ${data.length} bytes`;
  if (status > 0xf0) return SYSTEM[status & 0x0f] || 'Undefined message';
  const what = [
    `note off ${noteName(first)}`,
    second ? `note on ${noteName(first)}, velocity ${second}` : `note off ${noteName(first)}`,
    `pressure ${second} on ${noteName(first)}`,
    `controller ${first} to ${second}`,
    `program ${first + 1}`,
    `pressure ${first}`,
    `pitch bend ${((second << 7) | first) - 0x2000}`,
  ][(status >> 4) - 8];
  return `Channel ${(status & 0x0f) + 1}: ${what}`;
}

export const hexOf = (data: Uint8Array): string =>
  Array.from(data, (byte) => byte.toString(16).padStart(2, '0')).join(' ');
