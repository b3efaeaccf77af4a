import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MAX_SYSEX_BYTES } from '../../../server/engine/midi/byte-stream.ts';
import { MidiReader } from '../../../server/engine/midi/reader.ts';
import { describeMidi, hexOf } from '../../../shared/midi.ts';
import { fromHex, midi1, sequenceOf, ump } from '../../support/midi.ts';

const CYCLE = { timeUs: 1_000_000, samples: 480, rate: 48_000 };

/** Each control comes in a cycle of its own. */
function read(controls) {
  const reader = new MidiReader();
  return controls.flatMap((control) => reader.read({ ...CYCLE, data: sequenceOf([control]) }));
}
const textOf = (controls) => read(controls).map(({ data }) => hexOf(data));

test.each([
  ['running status', ['90 3c 64 3e', '64 c1 05 06'], ['90 3c 64', '90 3e 64', 'c1 05', 'c1 06']],
  ['system messages, which end it', ['90 3c 64 f2 01 02 3e 64 f6'], ['90 3c 64', 'f2 01 02', 'f6']],
  ["SysEx in ALSA's pieces", ['f0 01 02', '03 04', '05 f7'], ['f0 01 02 03 04 05 f7']],
  ['SysEx with marked seams', ['f0 01 f0', 'f7 02 f0', 'f7 03 f7'], ['f0 01 02 03 f7']],
  ['SysEx whose end comes alone', ['f0 01', 'f7', '90 3c 64'], ['f0 01 f7', '90 3c 64']],
  ['real-time messages inside others', ['f0 f8 01 fa f7', '90 3c fe 64'], ['f8', 'fa', 'f0 01 f7', 'fe', '90 3c 64']],
  ['SysEx that another status cuts off', ['f0 01', '90 3c 64'], ['f0 01 f7', '90 3c 64']],
  ['the tail of a message that began before', ['01 02 f7', '80 3c 00'], ['80 3c 00']],
])('MIDI 1.0 with %s', (_, pieces, messages) => {
  expect(textOf(pieces.map((hex) => midi1(hex)))).toEqual(messages);
});

test.each([
  ['MIDI 1.0 messages', ['20903c64 20c10500 10f80000 10f20102'], ['90 3c 64', 'c1 05', 'f8', 'f2 01 02']],
  [
    'SysEx',
    ['30160102 03040506', '10f80000', '30260708 090a0b0c', '30310d00 00000000'],
    ['f8', 'f0 01 02 03 04 05 06 07 08 09 0a 0b 0c 0d f7'],
  ],
  [
    'notes, of which the softest stays on',
    ['40913c00 c9240000', '40913c00 00010000', '40813c00 80000000'],
    ['91 3c 64', '91 3c 01', '81 3c 40'],
  ],
  [
    'a controller, pressure and bend',
    ['40b00700 ffffffff', '40d00000 80000000', '40e00000 80040000'],
    ['b0 07 7f', 'd0 40', 'e0 01 40'],
  ],
  ['a program with its bank', ['40c20001 05000102'], ['b2 00 01', 'b2 20 02', 'c2 05']],
  ['an RPN', ['40200001 04040000'], ['b0 65 00', 'b0 64 01', 'b0 06 02', 'b0 26 01']],
  ['padding and timestamps', ['00000000 00201234'], []],
])('UMP with %s', (_, packets, messages) => {
  expect(textOf(packets.map((hex) => ump(hex)))).toEqual(messages);
});

test('a packet that MIDI 1.0 has no message for stays whole, and each group has its own SysEx', () => {
  const messages = read(
    ['43603c00 80000000', '31110100 00000000', '32010200 00000000', '31310300 00000000'].map((hex) => ump(hex)),
  );
  expect(messages.map(({ format, group, data }) => `${format} ${group}: ${hexOf(data)}`)).toEqual([
    'ump 3: 43 60 3c 00 80 00 00 00',
    'midi 2: f0 02 f7',
    'midi 1: f0 01 03 f7',
  ]);
});

test('wherever a stream is cut, its messages are the same', () => {
  const data = (length) => fc.array(fc.nat(127), length);
  const message = fc.oneof(
    data({ minLength: 2, maxLength: 2 }).map((bytes) => [0x90, ...bytes]),
    data({ minLength: 1, maxLength: 40 }).map((bytes) => [0xf0, ...bytes, 0xf7]),
  );
  const property = fc.property(fc.array(message), fc.integer({ min: 1, max: 30 }), (messages, size) => {
    const pieces = hexOf(messages.flat()).match(new RegExp(`(\\w\\w ?){1,${size}}`, 'g')) ?? [];
    expect(textOf(pieces.map((hex) => midi1(hex)))).toEqual(messages.map(hexOf));
  });
  fc.assert(property, { seed: 5, numRuns: 200 });
});

test('a SysEx message past the bound comes in parts that add up to it', () => {
  const parts = read([midi1('f0'), midi1('01'.repeat(MAX_SYSEX_BYTES + 5)), midi1('f7')]);
  expect(parts.map(({ data }) => data.length)).toEqual([MAX_SYSEX_BYTES, 7]);
});

test("an event's time is its place in the cycle that has just ended, and never goes back", () => {
  expect(read([0, 240, 120].map((offset) => midi1('f8', offset))).map(({ timeUs }) => timeUs)).toEqual([
    990_000, 995_000, 995_000,
  ]);
});

test.each([
  ['90 3c 64', 'Channel 1: note on C4, velocity 100'],
  ['9f 3d 00', 'Channel 16: note off C♯4'],
  ['e0 00 00', 'Channel 1: pitch bend -8192'],
  ['fa', 'Start'],
])('%s reads as "%s"', (hex, words) => {
  expect(describeMidi({ format: 'midi', data: fromHex(hex) })).toBe(words);
});
