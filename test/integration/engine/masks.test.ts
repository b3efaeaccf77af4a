// What a mask or a crop hides reaches no output.
import { expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { PATCHES } from '../../support/card.ts';
import { h264Card, jpegCard } from '../../support/coded.ts';
import { BLACK, change, errorAt, GREEN_MASK, greenIn, MASKED_CARD } from '../../support/edits.ts';
import { allowFaults } from '../../support/fault-watch.ts';
import { startGateway, useGateway, WITH_RTSP } from '../../support/gateway.ts';
import { OUTPUTS, picturesIn } from '../../support/outputs.ts';
import { closeAfterTest, until } from '../../support/processes.ts';
import { framesOf } from '../../support/sound.ts';

const world = useGateway(WITH_RTSP);

const SOURCES = {
  'a raw camera': () => ({ format: 'YUY2' }),
  'an MJPEG camera': () => ({ format: 'MJPG', coded: jpegCard() }),
  'an H.264 camera': () => ({ format: 'H264', coded: h264Card({ profile: 'baseline' }) }),
  'a still screen': () => ({ format: 'BGRx', fps: 0, properties: { 'media.role': 'Screen' } }),
};

/** The card's top left quarter, mirrored and turned right: blue at the top, then the mask, then red. */
const EDITS = { masks: GREEN_MASK, crop: { x: 0, y: 0, width: 0.5, height: 0.5 }, flip: 'horizontal', rotate: 90 };
const EDITED_CARD = [PATCHES[2], BLACK, PATCHES[0]].map((colour, at) => [0.5, (at + 0.5) / 3, colour]);

/** Names the outputs of which any picture shows green, or is not the edited card. */
async function faultsOf(id, outputs) {
  const faults = await Promise.all(
    Object.entries(outputs).map(async ([name, take]) => {
      const pictures = await take(world.gateway, id);
      const isRight = (picture) => greenIn(picture) === 0 && errorAt(picture, EDITED_CARD) <= 25;
      return pictures.length > 0 && pictures.every(isRight) ? [] : name;
    }),
  );
  return faults.flat();
}

async function openRelay(source) {
  const { gateway } = world;
  const { token } = await gateway.issue(['publish']);
  const { id } = await gateway.post('/relays', {
    source,
    url: `${gateway.origin}/api/v1/publish/${source}/whip`,
    token,
  });
  closeAfterTest({ close: () => gateway.remove(`/relays/${id}`) });
  const far = await gateway.findSource(`published-${source}`);
  return () => gateway.snapshot(far.id);
}

test.each(Object.keys(SOURCES))('of %s, from the moment that the change is answered', async (kind) => {
  const { gateway } = world;
  const camera = await plugIn(world, SOURCES[kind]());
  const { id } = camera;
  // These keep bare pictures on their way while the change is made.
  const running = await gateway.socket(`/sources/${id}/ws`);
  closeAfterTest(await gateway.socket(`/sources/${id}/ws?format=rgb`));
  const mjpeg = (await gateway.ok(`/sources/${id}/stream.mjpeg`)).body.getReader();
  closeAfterTest({ close: () => mjpeg.cancel() });
  const relayed = await openRelay(id);
  await until('the bare picture at the far end', async () => greenIn(await relayed()) > 0);
  expect(greenIn(await gateway.snapshot(id))).toBeGreaterThan(0);

  const { starts } = camera;
  await change(gateway, id, EDITS);
  expect(await faultsOf(id, OUTPUTS)).toEqual([]);
  const gray = await gateway.bytes(`/sources/${id}/frame?format=gray`);
  expect(gray[gray.length / 2 + 45], 'the middle of the grey picture').toBeLessThanOrEqual(3);
  await until('the mask at the far end', async () => greenIn(await relayed()) === 0);
  const frames = framesOf(running, 'h264');
  const since = frames.slice(frames.findIndex(({ width }) => width === 90));
  const pictures = picturesIn(Buffer.concat(since.slice(0, 10).map(({ data }) => data)), '-f h264');
  expect([since[0].keyframe, pictures.filter(greenIn), camera.starts]).toEqual([true, [], starts]);

  await change(gateway, id, { masks: null, crop: null, flip: null, rotate: null });
  expect(errorAt(await gateway.snapshot(id), [[0.25, 0.25, PATCHES[1]]])).toBeLessThanOrEqual(5);
});

test.each(['an H.264 camera', 'an MJPEG camera'])(
  'no viewer gets the own frames of %s under a mask alone',
  async (kind) => {
    const { id } = await plugIn(world, SOURCES[kind]());
    const running = await world.gateway.socket(`/sources/${id}/ws`);
    await until('some frames', () => framesOf(running, 'h264').length > 20);
    await change(world.gateway, id, { masks: GREEN_MASK });
    const [late, [jpeg]] = await Promise.all([
      world.gateway.socket(`/sources/${id}/ws`),
      OUTPUTS['stream.mjpeg'](world.gateway, id),
    ]);
    await until("two of the camera's keyframes", () => framesOf(late, 'h264').length > 36);
    const pictures = picturesIn(Buffer.concat(framesOf(late, 'h264').map(({ data }) => data)), '-f h264');
    expect([jpeg, ...pictures].filter((picture) => greenIn(picture) > 0 || errorAt(picture, MASKED_CARD) > 25)).toEqual(
      [],
    );
  },
);

test('also the first picture after a replug, a change of format, and a restart', async () => {
  const first = await plugIn(world, { name: 'garden' });
  await change(world.gateway, 'garden', { masks: GREEN_MASK });
  const socket = await world.gateway.socket('/sources/garden/ws?format=rgb');
  const untilWidth = (width) => until(`${width} wide`, () => framesOf(socket, 'rgb').at(-1)?.width === width);
  await untilWidth(320);
  first.close();
  await expect.poll(() => world.gateway.source('garden')).toMatchObject({ online: false });
  const second = await plugIn(world, { name: 'garden', format: 'NV12', width: 213, height: 131 });
  await untilWidth(213);
  second.change({ format: 'BGRx', width: 101, height: 300 });
  await untilWidth(101);
  const isWrong = (picture) => greenIn(picture) > 0 || errorAt(picture, MASKED_CARD) > 3;
  expect(framesOf(socket, 'rgb').filter((frame) => isWrong({ ...frame, channels: 3 })).length).toBe(0);

  await world.gateway.program.close('SIGKILL');
  world.gateway = await startGateway(world.env, ['--pipewire', 'host']);
  expect(isWrong(await world.gateway.snapshot('garden'))).toBe(false);
});

test('a crop that keeps nothing of a smaller picture gives no picture, and says why', async () => {
  allowFaults(/an edit cannot/);
  const camera = await plugIn(world);
  await change(world.gateway, camera.id, { crop: { x: 0.51, y: 0, width: 0.02, height: 1 } });
  await world.gateway.socket(`/sources/${camera.id}/ws?format=rgb`);
  expect((await world.gateway.snapshot(camera.id)).width).toBe(4);
  camera.change({ width: 32, height: 18 });
  await expect.poll(async () => (await world.gateway.source(camera.id)).error).toBe('its crop keeps no pixel of 32x18');
  const response = await world.gateway.api(`/sources/${camera.id}/snapshot.png`);
  expect(await response.json()).toMatchObject({ status: 502, detail: expect.stringContaining('its crop keeps no') });
});

test('a masked camera in another port shows nothing until an admin takes its masks over', async () => {
  const { gateway } = world;
  const inPort = (port) => {
    const properties = { 'node.description': 'Porch camera', 'device.bus-path': `usb-0:${port}:1.0` };
    return plugIn(world, { name: `v4l2_input.usb-0_${port}_1.0`, properties });
  };
  const first = await inPort(1);
  await change(gateway, first.id, { masks: GREEN_MASK });
  first.close();
  await expect.poll(() => gateway.source(first.id)).toMatchObject({ online: false });
  const moved = await inPort(2);
  await change(gateway, moved.id, { keepOn: true });
  for (const route of ['snapshot.jpg', 'frame', 'stream.mjpeg', 'stream.mp4']) {
    const problem = await (await gateway.api(`/sources/${moved.id}/${route}`)).json();
    expect(problem).toMatchObject({ status: 502, detail: expect.stringContaining('may be a masked camera') });
  }
  const viewer = gateway.as(await gateway.issue(['camera']));
  expect(await viewer.source(moved.id)).toMatchObject({ error: expect.stringContaining('An admin'), maskedTwin: null });
  expect(moved.starts).toBe(0);

  const { id, masks } = (await gateway.source(moved.id)).maskedTwin;
  expect(await change(gateway, moved.id, { masks })).toMatchObject({ error: null, maskedTwin: null, capturing: true });
  expect([id, errorAt(await viewer.snapshot(moved.id), MASKED_CARD) <= 3]).toEqual([first.id, true]);
});
