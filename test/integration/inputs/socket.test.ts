// Programs that publish over the WebSocket. FFmpeg makes what they send.
import { readFileSync } from 'node:fs';
import { Pipeglass } from 'pipeglass';
import { expect, test } from 'vitest';
import { nowUs } from '../../../server/base/clock.ts';
import { distance, pixelAt, readCard } from '../../support/card.ts';
import { encodeCard, ffmpeg, h264Card } from '../../support/coded.ts';
import { ADMIN, useGateway } from '../../support/gateway.ts';
import { uniqueName } from '../../support/graph.ts';
import { childrenOf, closeAfterTest, until } from '../../support/processes.ts';
import { messageOf } from '../../support/publishing.ts';
import { addSpeakers, listen, plugInMicrophone } from '../../support/sound.ts';
import { expectToHear, hasTones, LEFT_ONLY_TONE, levelOf } from '../../support/tones.ts';

const world = useGateway();
const SIZE = { width: 320, height: 180 };

async function publish(query = '', client = world.gateway, name = uniqueName('program')) {
  const socket = await client.socket(`/publish/${name}/ws${query}`);
  closeAfterTest({ close: () => world.gateway.api(`/publish/${name}`, { method: 'DELETE' }) });
  return Object.assign(socket, { name, id: `published-${name}` });
}

async function untilShown({ id }, what, matches) {
  await world.gateway.findSource(id);
  await until(what, async () => matches(await world.gateway.snapshot(id)));
}

const isCard = (picture) => readCard(picture).colourError <= 6;
const isShade = (level) => (picture) => distance(pixelAt(picture, 0.5, 0.25), Array(3).fill(level)) <= 2;
const shade = (level, size = SIZE) =>
  messageOf({ format: 'gray', ...size }, Buffer.alloc(size.width * size.height, level));
const rawCard = (pixels, options) => encodeCard({ frames: 1, ...options }, `-pix_fmt ${pixels} -f rawvideo`);

test('every format of whole pictures shows in its colours, and only JPEG starts a decoder', async () => {
  const socket = await publish();
  const decoders = () => childrenOf(world.gateway.program.pid).length;
  for (const [header, data] of [
    [{ format: 'rgb' }, rawCard('rgb24')],
    [{ format: 'bgr', width: 641, height: 361 }, rawCard('bgr24', { width: 641, height: 361 })],
    [{ format: 'rgba' }, rawCard('rgba')],
    [{ format: 'i420' }, rawCard('yuv420p')],
    [{ format: 'i420', flags: 2 }, rawCard('yuv420p', { matrix: 'bt709' })],
    [{ format: 'i420', flags: 4 }, rawCard('yuvj420p', { range: 'full' })],
    [{ format: 'jpeg' }, encodeCard({ frames: 1, range: 'full' }, '-pix_fmt yuvj420p -q:v 2 -f mjpeg')],
  ]) {
    socket.send(shade(200));
    await untilShown(socket, 'grey', isShade(200));
    expect(decoders()).toBe(0);
    socket.send(messageOf({ ...SIZE, ...header }, data));
    await untilShown(socket, JSON.stringify(header), isCard);
  }
  expect(await world.gateway.publication(socket.name)).toMatchObject({
    state: 'live',
    size: SIZE,
    stats: { frames: 14 },
  });
  expect(decoders()).toBe(1);
  socket.close();
  await untilShown(socket, 'black', isShade(0));
  const again = await publish('', world.gateway, socket.name);
  again.send(shade(99));
  await untilShown(again, 'its return', isShade(99));
});

test('H.264 is asked for a keyframe, and plays from one', async () => {
  const socket = await publish();
  const frames = h264Card().map((data) => messageOf({ format: 'h264' }, data));
  socket.send(frames[3]);
  await expect.poll(() => socket.messages).toEqual([{ type: 'keyframe' }]);
  for (const frame of frames) socket.send(frame);
  await untilShown(socket, 'the card', (picture) => isCard(picture) && readCard(picture).frame === 3);
});

test('a picture stands while its sender answers pings, and goes black when it stops', async () => {
  const socket = await publish();
  let pings = 0;
  socket.on('ping', () => pings++).send(shade(200));
  await until('more than the three seconds of silence', () => pings >= 3);
  expect(isShade(200)(await world.gateway.snapshot(socket.id))).toBe(true);
  socket.pause();
  await untilShown(socket, 'black', isShade(0));
});

test.each(['pcm', 'opus'])(
  '%s that is read from a microphone and sent back with its times is heard',
  async (format) => {
    const api = new Pipeglass({ url: world.gateway.origin, token: ADMIN });
    const { id } = await plugInMicrophone(world, [440, 0]);
    const name = uniqueName('echo');
    const stop = new AbortController();
    const output = await api.publications.open(name, stop);
    async function echo() {
      for await (const frame of api.sources.sound(id, { format, signal: stop.signal })) await output.send(frame);
    }
    const ended = echo().catch((error) => error);
    closeAfterTest({ close: () => [stop.abort(), api.publications.end(name)][1] });
    await expectToHear(
      await listen(world.gateway, (await world.gateway.findSource(`published-${name}.sound`)).id),
      LEFT_ONLY_TONE,
    );
    stop.abort();
    expect(await ended).toBe(stop.signal.reason);
  },
);

test('a recording that is sent at once plays to its end on an output, with only the scope play', async () => {
  const { gateway } = world;
  const speakers = await addSpeakers(world);
  const ear = await listen(gateway, speakers.id);
  const talker = gateway.as(await gateway.issue(['play']));
  const socket = await publish(`?play=${speakers.id}`, talker);
  const toneOf = (hertz, seconds) =>
    ffmpeg(`-f lavfi -i aevalsrc=0.25*sin(2*PI*${hertz}*t)|0:s=48000:d=${seconds} -f s16le -`);
  socket.send(messageOf({ format: 'pcm' }, Buffer.concat([toneOf(440, 2.5), toneOf(1000, 0.5)])));
  socket.close();
  await until('the last tone', async () => hasTones(await ear.next(), [[1000], []]));
  const [left] = ear.all();
  const tenths = Array.from({ length: left.length / 4800 }, (_, at) => left.slice(at * 4800, (at + 1) * 4800));
  expect(tenths.filter((samples) => levelOf(samples, 440) > 0.05).length).toBeGreaterThan(15);

  const other = await publish(`?play=${speakers.id}`, talker);
  other.send(shade(1));
  expect(await other.ended).toBe('1008 a picture needs a token with the scope publish');
});

test.each([
  ['hello', /^1008 send binary messages/],
  [messageOf({ format: 'rgb', ...SIZE }, 100), /^1008 rgb of 320x180 takes 172800 bytes, and the message has 100$/],
  [messageOf({ format: 'jpeg', ...SIZE }, 100), /^1008 a JPEG frame is damaged or cut short$/],
  [messageOf({ format: 'rgba', width: 4096, height: 4097 }, 4 * 4096 * 4097), /^1009 .* limit of 67108880 bytes$/],
])('a bad message closes its socket with the cause: %#', async (message, cause) => {
  const socket = await publish();
  socket.send(message, { mask: true });
  expect(await socket.ended).toMatch(cause);
});

test("names, refusals and a token's end are WHIP's", async () => {
  const { gateway } = world;
  const issued = await gateway.issue(['publish']);
  const socket = await publish('?size=640x480&fps=5', gateway.as(issued));
  socket.send(shade(200));
  expect((await gateway.findSource(socket.id)).mode).toMatchObject({ width: 640, height: 480, fps: 5 });
  const open = (token, name) => new Pipeglass({ url: gateway.origin, token }).publications.open(name);
  await expect(open(ADMIN, socket.name)).rejects.toMatchObject({
    status: 409,
    message: expect.stringContaining('in use'),
  });
  await expect(open((await gateway.issue(['camera'])).token, 'other')).rejects.toMatchObject({ status: 403 });
  await gateway.remove(`/tokens/${issued.id}`);
  expect(await socket.ended).toBe('1008 the token was revoked');
  await expect.poll(() => gateway.source(socket.id)).toMatchObject({ online: false });
});

test('a sender that is too fast loses pictures, holds little memory, and its last picture shows', async () => {
  const large = { width: 1920, height: 1080 };
  const residentMb = () =>
    readFileSync(`/proc/${world.gateway.program.pid}/status`, 'utf8').match(/VmRSS:\s+(\d+)/)[1] / 1024;
  const socket = await publish();
  socket.send(shade(10, large));
  await untilShown(socket, 'the first picture', isShade(10));
  const [before, message] = [residentMb(), shade(50, large)];
  let most = before;
  for (let count = 0; count < 250; count++) {
    message.writeBigInt64LE(BigInt(nowUs()), 8);
    await new Promise((resolve) => socket.send(message, resolve));
    most = Math.max(most, residentMb());
  }
  socket.send(shade(200, large));
  await untilShown(socket, 'the last picture', isShade(200));
  expect(most - before, 'MB, of the 500 that were sent').toBeLessThan(250);
});
