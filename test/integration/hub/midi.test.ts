import { expect, test } from 'vitest';
import { nowUs } from '../../../server/base/clock.ts';
import { Pipeglass } from '../../../server/client.ts';
import { hexOf } from '../../../shared/midi.ts';
import { plugIn } from '../../support/camera.ts';
import { allowFaults } from '../../support/fault-watch.ts';
import { ADMIN, BIN, useGateway } from '../../support/gateway.ts';
import { refusal } from '../../support/graph.ts';
import { midi1, playMidiFile, plugInKeyboard, ump } from '../../support/midi.ts';
import { closeAfterTest, start, until } from '../../support/processes.ts';

const world = useGateway();

/** Reads a port with the typed client. */
async function read(id, token = ADMIN) {
  const reader = { messages: [], texts: () => reader.messages.map(({ data }) => hexOf(data)) };
  await new Promise((onOpen, reject) => {
    function onClose(code, reason) {
      reader.end = `${code} ${reason}`;
      reject(new Error(reader.end));
    }
    const onMessage = (message) => reader.messages.push(message);
    closeAfterTest(new Pipeglass({ url: world.gateway.origin, token }).midi.read(id, { onOpen, onMessage, onClose }));
  });
  return reader;
}

test("what PipeWire's own player sends arrives in order, with its times and its SysEx", async () => {
  const notes = Array.from({ length: 200 }, (_, at) => [at % 4 ? 0 : 7, hexOf([0x90 + (at % 16), at % 128, 100])]);
  const dump = hexOf(Array.from({ length: 100 }, (_, at) => at));
  const { id } = await playMidiFile(world, [
    [300, 'c0 05'],
    [250, 'e0 00 40'],
    ...notes,
    // The player of PipeWire 1.4 has room for 20 packets in a cycle, and this message takes 17.
    [50, `f0 65 ${dump} f7`],
    [5, 'b0 07 7f'],
  ]);
  const before = nowUs();
  const reader = await read(id);
  await expect.poll(() => reader.texts().at(-1)).toBe('b0 07 7f');
  expect(reader.texts().slice(0, -2)).toEqual(['c0 05', 'e0 00 40', ...notes.map(([, hex]) => hex)]);
  // Some versions of the player send the file's length byte along.
  expect(reader.texts().at(-2)).toMatch(new RegExp(`^f0 (65 )?${dump} f7$`));
  const times = [before, ...reader.messages.map(({ timeUs }) => timeUs), nowUs()];
  expect(times).toEqual(times.toSorted((a, b) => a - b));
  expect(times[2] - times[1]).toBeGreaterThanOrEqual(249_000);
});

test('ports are listed and announced only on request, to those who may read them', async () => {
  const { gateway } = world;
  const [usual, named] = [await gateway.socket('/events'), await gateway.socket('/events?topics=midi')];
  const [keys, pads, camera] = [await plugInKeyboard(world), await plugInKeyboard(world), await plugIn(world)];
  await expect
    .poll(() => named.messages.filter(({ type }) => type === 'midi.added').map(({ port }) => port.id))
    .toEqual([keys.id, pads.id]);
  expect(usual.messages.filter(({ type, midi }) => midi || type.startsWith('midi'))).toEqual([]);
  expect((await gateway.sources()).map(({ kind }) => kind)).toEqual(['camera']);

  const pianist = gateway.as(await gateway.issue(['midi'], { sources: [keys.id] }));
  const viewer = gateway.as(await gateway.issue(['camera', 'microphone']));
  expect((await pianist.json('/sources?kind=midi')).sources).toMatchObject([
    { id: keys.id, kind: 'midi', online: true },
  ]);
  expect((await viewer.json('/sources?kind=midi')).sources).toEqual([]);
  for (const client of [pianist, viewer])
    await expect(client.socket(`/sources/${pads.id}/ws?format=midi`)).rejects.toThrow('404');
  expect(await refusal(gateway, 'GET', `/sources/${keys.id}/snapshot.jpg`)).toMatch(/^422 .*is a MIDI port/);
  await expect(gateway.socket(`/sources/${keys.id}/ws?format=h264`)).rejects.toThrow('422');
  await expect(gateway.socket(`/sources/${camera.id}/ws?format=midi`)).rejects.toThrow('422');
});

test('viewers share a capture, outlast a replug, and end with their token', async () => {
  const { gateway } = world;
  const first = await plugInKeyboard(world);
  const { id: tokenId, token } = await gateway.issue(['midi']);
  const readers = await Promise.all([read(first.id, token), read(first.id)]);
  expect(await gateway.source(first.id)).toMatchObject({ viewers: 2, capturing: true });
  first.send(midi1('f0 01 02'));
  first.send(midi1('03 f7'), ump('40903c00 c9240000'), ump('40603c00 80000000'));
  const expected = ['f0 01 02 03 f7', '90 3c 64', '40 60 3c 00 80 00 00 00'];
  for (const reader of readers) await expect.poll(reader.texts).toEqual(expected);

  first.close();
  await expect.poll(() => gateway.source(first.id)).toMatchObject({ online: false });
  const second = await plugInKeyboard(world, first.name);
  second.send(midi1('80 3c 00'));
  await expect.poll(readers[0].texts).toEqual([...expected, '80 3c 00']);
  await gateway.remove(`/tokens/${tokenId}`);
  expect(await gateway.sessionsOf(first.id)).toHaveLength(1);
  await expect.poll(() => readers[0].end).toBe('1008 the token was revoked');
});

test('another port that is linked to the capture ends it, and is not heard', async () => {
  allowFaults(/linked another node/);
  const { host } = world;
  const [own, other] = [await plugInKeyboard(world), await plugInKeyboard(world)];
  const reader = await read(own.id);
  const portOf = async (side, pattern) => (await host.run('pw-link', side)).match(new RegExp(`^${pattern}.*`, 'm'))[0];
  for (let count = 0; count < 100; count++) other.send(midi1('90 3c 64'));
  await host.run('pw-link', await portOf('-o', `${other.name}:`), await portOf('-i', 'pipeglass.capture'));
  await expect.poll(() => reader.end).toBe('1008 PipeWire linked another node to the capture');
  expect(reader.messages).toEqual([]);
});

test('the command lists the ports, and prints messages as they come', async () => {
  const keyboard = await plugInKeyboard(world);
  const env = { ...world.env, PIPEGLASS_LISTEN: new URL(world.gateway.origin).host };
  const [list, follow] = [[], [keyboard.id]].map((args) => closeAfterTest(start('node', [BIN, 'midi', ...args], env)));
  keyboard.send(midi1('90 3c 64'));
  await until('both outputs', () => list.hasEnded && follow.stdout);
  expect(list.stdout).toMatch(new RegExp(`^${keyboard.id} +ready`, 'm'));
  expect(follow.stdout).toMatch(/^\d+\.\d{3} {2}Channel 1: note on C4, velocity 100 {2}\[90 3c 64\]\n$/);
});
