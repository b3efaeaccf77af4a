// The edits that hide nothing, `maxFps` and `keepOn`.
import { expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { cardColour, readCard } from '../../support/card.ts';
import { ffmpeg, h264Card } from '../../support/coded.ts';
import { change, rectangle } from '../../support/edits.ts';
import { startGateway, useGateway } from '../../support/gateway.ts';
import { picturesIn } from '../../support/outputs.ts';
import { until } from '../../support/processes.ts';
import { framesOf } from '../../support/sound.ts';

const world = useGateway();
const SCREEN = { format: 'BGRx', fps: 0, properties: { 'media.role': 'Screen' } };

test.each(['BGRx', 'I420'])("of %s, each flip and rotation gives what FFmpeg's filters do", async (format) => {
  const { gateway } = world;
  const { id } = await plugIn(world, { format, fps: 0 });
  const [name, pixels] = format === 'I420' ? ['i420', 'yuv420p'] : ['rgb', 'rgb24'];
  const frame = () => gateway.bytes(`/sources/${id}/frame?format=${name}`);
  const masks = [rectangle(0.25, 0.1, 0.5, 0.3)];
  await change(gateway, id, { masks });
  const masked = await frame();
  for (const [flip, rotate, filters] of [
    ['horizontal', null, 'hflip'],
    ['vertical', null, 'vflip'],
    [null, 90, 'transpose=clock'],
    [null, 180, 'hflip,vflip'],
    [null, 270, 'transpose=cclock'],
    ['horizontal', 90, 'hflip,transpose=clock'],
    ['vertical', 90, 'vflip,transpose=clock'],
  ]) {
    await change(gateway, id, { flip, rotate, crop: { x: 0.1, y: 0, width: 0.7, height: 0.8 } });
    const command = `-f rawvideo -pix_fmt ${pixels} -s 320x180 -i - -vf crop=224:144:32:0,${filters} -f rawvideo -`;
    expect((await frame()).equals(ffmpeg(command, masked)), filters).toBe(true);
  }
});

test("the overlay's clock runs on a still screen, in every rendition, and its name follows the label", async () => {
  const { gateway } = world;
  const screen = await plugIn(world, { ...SCREEN, width: 640, height: 360 });
  await change(gateway, screen.id, { overlay: { text: '{time} {name}' }, label: 'A' });
  const [raw, small] = await Promise.all(
    ['format=rgb', 'rendition=1'].map((query) => gateway.socket(`/sources/${screen.id}/ws?${query}`)),
  );
  const corner = ({ data }) => Buffer.from(data.subarray(0, 3 * 640 * 30)).toString('latin1');
  await until('three times of day', () => new Set(framesOf(raw, 'rgb').map(corner)).size >= 3);
  const boxShare = ({ data, width }) => data.findIndex((value) => value > 100) / 3 / width;
  const [decoded] = picturesIn(Buffer.concat(framesOf(small, 'h264').map(({ data }) => data)), '-f h264').slice(-1);
  const before = boxShare(framesOf(raw, 'rgb').at(-1));
  // PipeWire may ask the screen for a frame twice as it starts, so the third time of day is surely the gateway's own.
  expect([screen.sent < 3, before > 0.1, Math.abs(boxShare(decoded) - before) < 0.01]).toEqual([true, true, true]);

  await change(gateway, screen.id, { label: 'A much longer name' });
  expect(boxShare(await gateway.snapshot(screen.id))).toBeGreaterThan(before + 0.15);
});

test.each([
  ['a raw camera', () => ({})],
  ['an H.264 camera', () => ({ format: 'H264', coded: h264Card({ profile: 'baseline' }) })],
])('maxFps thins %s out while it runs', async (_, options) => {
  const camera = await plugIn(world, options());
  const socket = await world.gateway.socket(`/sources/${camera.id}/ws`);
  await until('frames', () => framesOf(socket, 'h264').length > 5);
  await change(world.gateway, camera.id, { maxFps: 5 });
  const start = framesOf(socket, 'h264').length + 3;
  await until('more frames', () => framesOf(socket, 'h264').length > start + 10);
  const frames = framesOf(socket, 'h264');
  expect(frames[start + 10].timeUs - frames[start].timeUs).toBeGreaterThan(1.7e6);
  const cards = picturesIn(Buffer.concat(frames.map(({ data }) => data)), '-f h264').map((each) => readCard(each));
  expect([cards.slice(start).filter(({ frame }) => frame === null), camera.starts]).toEqual([[], 1]);
});

test('under a low maxFps the last picture is repeated about once a second, and a snapshot is still new', async () => {
  let state = 0;
  const camera = await plugIn(world, { pick: () => state, colourAt: cardColour });
  await change(world.gateway, camera.id, { maxFps: 0.01 });
  const socket = await world.gateway.socket(`/sources/${camera.id}/ws`);
  await until('a frame', () => framesOf(socket, 'h264').length > 0);
  state = 2;
  await until('three repeats', () => framesOf(socket, 'h264').length > 3);
  const frames = framesOf(socket, 'h264');
  const states = picturesIn(Buffer.concat(frames.map(({ data }) => data)), '-f h264').map(
    (each) => readCard(each).frame,
  );
  expect([new Set(states), readCard(await world.gateway.snapshot(camera.id)).frame]).toEqual([new Set([0]), 2]);
  expect(frames[3].timeUs - frames[1].timeUs).toBeGreaterThan(2e6);
});

test('keepOn captures with no viewer and no encoder, across a replug and a restart, until it is taken off', async () => {
  let camera = await plugIn(world, { name: 'door' });
  expect(await change(world.gateway, 'door', { keepOn: true })).toMatchObject({ keepOn: true, capturing: true });
  await until('longer than a capture lingers', () => camera.sent > 100);
  expect(await world.gateway.source('door')).toMatchObject({ capturing: true, viewers: 0, encoder: null });
  expect([await world.gateway.json('/sessions'), camera.starts]).toEqual([{ sessions: [] }, 1]);

  camera.close();
  await expect.poll(() => world.gateway.source('door')).toMatchObject({ online: false });
  camera = await plugIn(world, { name: 'door' });
  await until('the replugged camera to run', () => camera.isStreaming);
  await world.gateway.close();
  await until('the camera to stop', () => !camera.isStreaming);
  world.gateway = await startGateway(world.env, ['--pipewire', 'host']);
  await until('the camera to run again', () => camera.isStreaming);
  await change(world.gateway, 'door', { keepOn: null });
  await until('the camera to stop', () => !camera.isStreaming);
});
