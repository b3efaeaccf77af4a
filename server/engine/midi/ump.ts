// Turns Universal MIDI Packets into MIDI 1.0's bytes, as appendix D of the UMP specification does.
import { lengthOf, SYSEX } from './byte-stream.ts';

export const UMP_TYPE = { utility: 0, system: 1, voice1: 2, sysex7: 3, voice2: 4 };
/** The number of 32-bit words in a packet, by its type. */
const WORDS = [1, 1, 1, 2, 2, 4, 1, 1, 2, 2, 2, 3, 3, 4, 4, 4];
const SYSEX_PART = { whole: 0, first: 1, last: 3 };
const VOICE = {
  rpn: 2,
  nrpn: 3,
  noteOff: 8,
  noteOn: 9,
  keyPressure: 10,
  control: 11,
  program: 12,
  pressure: 13,
  bend: 14,
};
const CONTROLLER = { bank: [0, 32], data: [6, 38], nrpn: [99, 98], rpn: [101, 100] } as const;

export const typeOf = (word: number): number => word >>> 28;
export const groupOf = (word: number): number => (word >>> 24) & 0x0f;
export const wordCountOf = (word: number): number => WORDS[typeOf(word)] ?? 1;

const sevenBits = (word: number, shift: number) => (word >>> shift) & 0x7f;

function fromSysex(first: number, second: number): number[] {
  const part = (first >>> 20) & 0x0f;
  const all = [sevenBits(first, 8), sevenBits(first, 0), ...[24, 16, 8, 0].map((shift) => sevenBits(second, shift))];
  const start = part === SYSEX_PART.whole || part === SYSEX_PART.first ? [SYSEX.start] : [];
  const end = part === SYSEX_PART.whole || part === SYSEX_PART.last ? [SYSEX.end] : [];
  return [...start, ...all.slice(0, (first >>> 16) & 0x0f), ...end];
}

/** MIDI 2.0's values are wider, and keep only their highest bits here. */
function fromVoice2(first: number, value: number): number[] | undefined {
  const status = (first >>> 16) & 0xff;
  const index = sevenBits(first, 8);
  const coarse = sevenBits(value, 25);
  const fine = sevenBits(value, 18);
  const control = (VOICE.control << 4) | (status & 0x0f);
  const pair = ([high, low]: readonly [number, number], ...[msb, lsb]: [number, number]) => [
    control,
    high,
    msb,
    low,
    lsb,
  ];
  switch (status >> 4) {
    case VOICE.noteOn:
      // A velocity of 0 would end the note.
      return [status, index, Math.max(coarse, 1)];
    case VOICE.noteOff:
    case VOICE.keyPressure:
    case VOICE.control:
      return [status, index, coarse];
    case VOICE.program: {
      const bank = first & 1 ? pair(CONTROLLER.bank, sevenBits(value, 8), sevenBits(value, 0)) : [];
      return [...bank, status, sevenBits(value, 24)];
    }
    case VOICE.pressure:
      return [status, coarse];
    case VOICE.bend:
      return [status, fine, coarse];
    case VOICE.rpn:
    case VOICE.nrpn: {
      const numbers = status >> 4 === VOICE.rpn ? CONTROLLER.rpn : CONTROLLER.nrpn;
      return [...pair(numbers, index, sevenBits(first, 0)), ...pair(CONTROLLER.data, coarse, fine)];
    }
    default:
      return undefined;
  }
}

/** Returns a packet as a piece of MIDI 1.0's stream, or undefined if MIDI 1.0 has no such message. */
export function toBytes(first: number, second: number): number[] | undefined {
  const status = (first >>> 16) & 0xff;
  switch (typeOf(first)) {
    case UMP_TYPE.utility:
      // These are padding and timestamps, and no events.
      return [];
    case UMP_TYPE.system:
    case UMP_TYPE.voice1:
      return status < 0x80 ? undefined : [status, sevenBits(first, 8), sevenBits(first, 0)].slice(0, lengthOf(status));
    case UMP_TYPE.sysex7:
      return fromSysex(first, second);
    case UMP_TYPE.voice2:
      return fromVoice2(first, second);
    default:
      return undefined;
  }
}
