// The kinds of memory and of pools that producers have. This file also runs on PipeWire 1.6.
import { expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { distance, PATCHES, pixelAt, readCard } from '../../support/card.ts';
import { allowFaults } from '../../support/fault-watch.ts';
import { useGateway } from '../../support/gateway.ts';
import { refusal, startDevice } from '../../support/graph.ts';
import { until } from '../../support/processes.ts';
import { framesOf } from '../../support/sound.ts';

const world = useGateway();

const addCompositor = async (memory) =>
  world.gateway.findSource((await startDevice(world.host, 'compositor', memory)).name);

test.each([
  ['shared memory with no flags', 'flagless'],
  ['a linear DMA-BUF that states no size', 'linear'],
])('a screen in %s is captured', async (_, memory) => {
  const image = await world.gateway.snapshot((await addCompositor(memory)).id);
  const seen = [pixelAt(image, 0, 0), pixelAt(image, 0.49, 0.99), pixelAt(image, 0.5, 0), pixelAt(image, 0.99, 0.99)];
  expect(distance(seen, [PATCHES[0], PATCHES[0], PATCHES[2], PATCHES[2]])).toBe(0);
});

test.each([
  ['tiled', /^422 .*only DMA-BUF that is not linear/],
  ['unmappable', /^502 .*DMA-BUF.* mapped/],
])('a DMA-BUF that is %s is refused in those words', async (memory, cause) => {
  allowFaults(/DMA-BUF/);
  const { id } = await addCompositor(memory);
  expect(await refusal(world.gateway, 'GET', `/sources/${id}/snapshot.png`)).toMatch(cause);
  expect((await world.gateway.source(id)).error).toContain('DMA-BUF');
});

test('a pool of one buffer gives moving pictures', async () => {
  // Only every second frame gets through, so each state of the card lasts for several.
  const { id } = await plugIn(world, { buffers: 1, pick: () => Math.floor(performance.now() / 150) });
  const socket = await world.gateway.socket(`/sources/${id}/ws?format=rgb`);
  const states = () => new Set(framesOf(socket, 'rgb').map((frame) => readCard({ ...frame, channels: 3 }).frame));
  await until('every state of the card', () => states().size >= 4);
  expect(states()).toEqual(new Set([0, 1, 2, 3]));
});
