// Screens that say what they have changed, through a real PipeWire.
import { expect, test } from 'vitest';
import { META } from '../../../server/pipewire/spa.ts';
import { plugIn } from '../../support/camera.ts';
import { PATCHES, pixelAt } from '../../support/card.ts';
import { useGateway } from '../../support/gateway.ts';
import { until } from '../../support/processes.ts';
import { framesOf } from '../../support/sound.ts';

const world = useGateway();

const SIZE = { width: 64, height: 720 };
const ROW = 100;

test.each([
  ['is right', [0, ROW, 64, 1], 4],
  ['names another place', [0, 600, 64, 1], 4],
  ['names another place, with two buffers', [0, 600, 64, 1], 2],
  ['lies outside the picture', [-900, -900, 5, 5], 8],
  ['is empty', [0, 0, 0, 0], 4],
])('the last change of a screen is shown if its damage %s', async (_, region, buffers) => {
  let grey = 0;
  const tamper = ({ blocks: [{ memory }], metas }) => {
    memory.fill(grey, ROW * 4 * SIZE.width, (ROW + 1) * 4 * SIZE.width);
    new Int32Array(metas.get(META.VideoDamage).buffer).fill(0).set(region);
  };
  const screen = await plugIn(world, { format: 'BGRx', ...SIZE, fps: 0, metas: ['VideoDamage'], buffers, tamper });
  const socket = await world.gateway.socket(`/sources/${screen.id}/ws?format=rgb`);
  const shownAt = (row) => {
    const newest = framesOf(socket, 'rgb').at(-1);
    return newest && pixelAt({ ...newest, channels: 3 }, 0.05, (row + 0.5) / SIZE.height);
  };
  // There are more changes than buffers, so a buffer that was never handed back would stop the screen.
  for (; grey <= 200; grey += 20) {
    if (grey > 0) screen.sendFrame();
    await until(`a line of ${grey}`, () => shownAt(ROW)?.[0] === grey);
    expect([shownAt(ROW - 1), shownAt(ROW + 1)]).toEqual([PATCHES[0], PATCHES[0]]);
  }
});
