import { expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { startGateway, useGateway } from '../../support/gateway.ts';
import { until } from '../../support/processes.ts';
import { framesOf, plugInMicrophone } from '../../support/sound.ts';

const world = useGateway();
const modes = [
  { format: 'YUY2', width: 640, height: 360, fps: 30 },
  { format: 'RGB', width: 160, height: 90, fps: 30 },
];
const patch = async (id, json) => (await world.gateway.api(`/sources/${id}`, { method: 'PATCH', json })).json();

test('a chosen mode takes effect under a viewer, and every choice outlasts kill -9', async () => {
  const [{ id }, microphone] = [await plugIn(world, { modes }), await plugInMicrophone(world, [440, 440])];
  const socket = await world.gateway.socket(`/sources/${id}/ws`);
  await expect.poll(() => framesOf(socket, 'h264').at(-1)?.width).toBe(640);
  const choices = { label: 'Front <door>', mode: modes[1], bitrate: 300_000, audio: microphone.id };
  expect(await patch(id, choices)).toMatchObject({ ...choices, name: choices.label });
  await expect.poll(() => framesOf(socket, 'h264').at(-1).width).toBe(160);

  await world.gateway.program.close('SIGKILL');
  world.gateway = await startGateway(world.env);
  expect(await world.gateway.source(id)).toMatchObject(choices);
  expect((await world.gateway.snapshot(id)).width).toBe(160);

  expect(await patch(id, { label: null, mode: null, bitrate: null })).toMatchObject({
    name: id,
    mode: modes[0],
    bitrate: null,
    audio: microphone.id,
  });
});

test("a camera's own microphone plays with it unless the user says otherwise", async () => {
  const properties = { 'device.bus-path': 'one-plug' };
  const [{ id }, microphone] = [
    await plugIn(world, { properties }),
    await plugInMicrophone(world, [440, 440], { properties }),
  ];
  expect((await world.gateway.source(id)).audio).toBe(microphone.id);
  expect((await patch(id, { audio: 'none' })).audio).toBeNull();
  expect((await patch(id, { audio: null })).audio).toBe(microphone.id);

  for (const query of ['format=h264&audio=none', 'format=rgb']) {
    const socket = await world.gateway.socket(`/sources/${id}/ws?${query}`);
    await until('frames', () => socket.messages.length > 3);
  }
  expect(await world.host.linksFrom(microphone.nodeName)).toEqual([]);
});

test('a bad change is refused by cause, and changes nothing', async () => {
  const { id } = await plugIn(world, { modes });
  const before = await world.gateway.source(id);
  for (const [json, status, detail] of [
    [{ label: 'x', mode: { ...modes[0], fps: 60 } }, 400, 'YUY2 640x360 at 60 fps is not among the formats'],
    [{ label: 'x', audio: id }, 400, 'is a camera and has no sound'],
    [{ audio: 'nothing' }, 404, 'no source "nothing"'],
    [{ bitrate: 2500 }, 400, 'bitrate must be >= 16000'],
    [{ lable: 'x' }, 400, 'additional properties: lable'],
  ]) {
    expect(await patch(id, json)).toMatchObject({ status, detail: expect.stringContaining(detail) });
  }
  expect(await world.gateway.source(id)).toEqual(before);
});
