import { expect, test } from 'vitest';
import { plugIn, startCamera } from '../../support/camera.ts';
import { useGateway } from '../../support/gateway.ts';
import { until } from '../../support/processes.ts';
import { offerSdp } from '../../support/sdp.ts';

const world = useGateway();

test('a camera is listed with its modes, and the best one is chosen', async () => {
  const modes = [
    { format: 'YUY2', width: 1920, height: 1080, fps: 5 },
    { format: 'YUY2', width: 1280, height: 720, fps: 30 },
    { format: 'RGB', width: 640, height: 480, fps: 60 },
  ];
  const { id } = await plugIn(world, { name: 'desk', modes, properties: { 'node.description': 'Desk Cámera #1' } });
  expect(id).toMatch(/^desk-camera-1-[0-9a-f]{6}$/);
  expect(await world.gateway.source(id)).toMatchObject({
    name: 'Desk Cámera #1',
    nodeName: 'desk',
    kind: 'camera',
    online: true,
    viewers: 0,
    formats: modes,
    mode: modes[1],
    error: null,
  });
});

test('/events gives a snapshot, then follows a replug under the same id', async () => {
  const socket = await world.gateway.socket('/events');
  const first = await plugIn(world, { name: 'replugged' });
  first.close();
  await until('offline', async () => !(await world.gateway.source(first.id)).online);
  expect((await plugIn(world, { name: 'replugged' })).id).toBe(first.id);

  const about = () => socket.messages.filter(({ source }) => source?.id === first.id);
  await expect
    .poll(() => about().map(({ type, source }) => [type, source.online]))
    .toEqual([
      ['source.added', true],
      ['source.changed', false],
      ['source.changed', true],
    ]);
  expect(socket.messages[0]).toMatchObject({ type: 'snapshot', sources: expect.any(Array) });
});

test('two identical cameras get different ids, also with the same node name', async () => {
  const properties = { 'node.description': 'Twin' };
  for (const name of ['twin-a', 'twin-b', 'twin-b']) startCamera(world.host, { name, properties });
  const ids = async () => (await world.gateway.sources()).filter(({ name }) => name === 'Twin').map(({ id }) => id);
  await expect.poll(async () => new Set(await ids()).size).toBe(3);
});

test("another program's screencast is not a source", async () => {
  startCamera(world.host, { name: 'private-cast', properties: { 'media.class': 'Stream/Output/Video' } });
  await until('the node', () => world.host.node('private-cast'));
  await plugIn(world); // announced after it, so the gateway has seen both
  expect((await world.gateway.sources()).map(({ nodeName }) => nodeName)).not.toContain('private-cast');
});

test('a source that shares no format with us says which it offered', async () => {
  const { id } = await plugIn(world, { modes: [{ format: 'v210' }, { format: 'Y444' }] });
  const offered = expect.stringMatching(/offers only v210, Y444; Pipeglass takes .*YUY2/);
  expect(await world.gateway.source(id)).toMatchObject({ mode: null, error: offered });
  for (const response of [
    await world.gateway.api(`/sources/${id}/snapshot.jpg`),
    await world.gateway.offer(id, offerSdp()),
  ]) {
    expect(await response.json()).toMatchObject({ status: 422, detail: offered });
  }
});

test('an offline source is 409 with Retry-After, an unknown one 404', async () => {
  const camera = await plugIn(world);
  camera.close();
  await until('offline', async () => !(await world.gateway.source(camera.id)).online);
  const response = await world.gateway.offer(camera.id, offerSdp());
  expect([response.status, response.headers.get('retry-after')]).toEqual([409, '2']);
  expect((await world.gateway.offer('nothing', offerSdp())).status).toBe(404);
});
