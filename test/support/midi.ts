// MIDI ports for tests: PipeWire's own player, and a port that sends whatever it is given.
import { appendFileSync, writeFileSync } from 'node:fs';
import { pod } from '../../server/pipewire/pod.ts';
import { encodePod } from '../../server/pipewire/pod-encode.ts';
import { CONTROL } from '../../server/pipewire/spa.ts';
import { startDevice, uniqueName } from './graph.ts';
import { closeAfterTest, until } from './processes.ts';

/** This is RECORD_BYTES in `devices/keyboard.c`. */
const KEYBOARD_RECORD_BYTES = 512;

export const fromHex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

/** A control of a sequence. UMP is written in big-endian words here, as its specification does. */
export const midi1 = (hex, offset = 0) => ({ offset, controlType: CONTROL.Midi, value: pod('Bytes', fromHex(hex)) });
export const ump = (hex, offset = 0) => ({
  offset,
  controlType: CONTROL.UMP,
  value: pod('Bytes', fromHex(hex).swap32()),
});
export const sequenceOf = (controls) => encodePod(pod('Sequence', { unit: 0, controls }));

export const findPort = (gateway, name) =>
  until(`the MIDI port of ${name}`, async () =>
    (await gateway.json('/sources?kind=midi')).sources.find(({ nodeName, online }) => nodeName === name && online),
  );

/** Plays a standard MIDI file with pw-midiplay, from when it is linked. An event is its wait in ms, and its bytes. */
export async function playMidiFile({ host, gateway }, events) {
  const name = uniqueName('player');
  const waitOf = (ms) => Buffer.of(0x80 | (ms >> 7), ms & 0x7f);
  const track = Buffer.concat(
    [...events, [16_000, '80 00 00'], [0, 'ff 2f 00']].flatMap(([ms, hex]) => [waitOf(ms), fromHex(hex)]),
  );
  // At the default tempo, 500 ticks to a quarter note make one tick a millisecond.
  const header = fromHex(`4d546864 00000006 0000 0001 01f4 4d54726b ${track.length.toString(16).padStart(8, '0')}`);
  const file = `${host.folder}/${name}.mid`;
  writeFileSync(file, Buffer.concat([header, track]));
  closeAfterTest(host.spawn('pw-midiplay', '--target', '0', '-P', `{ node.name = ${name} }`, file));
  return findPort(gateway, name);
}

/** Each `send(...controls)` goes out in a cycle of its own. */
export async function plugInKeyboard({ host, gateway }, name = uniqueName('keyboard')) {
  const file = `${host.folder}/${uniqueName('keys')}`;
  writeFileSync(file, '');
  const { close } = await startDevice(host, 'keyboard', file, name);
  const { id } = await findPort(gateway, name);
  const send = (...controls) => appendFileSync(file, Buffer.concat([sequenceOf(controls)], KEYBOARD_RECORD_BYTES));
  return { id, name, send, close };
}
