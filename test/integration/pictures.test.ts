import { expect, test } from 'vitest';
import { PRIVATE, plugIn } from '../support/camera.ts';
import { distance, PATCHES, readCard } from '../support/card.ts';
import { useGateway } from '../support/gateway.ts';

const world = useGateway();

async function expectSnapshot(options, patches = PATCHES) {
  const { id } = await plugIn(world, options);
  const image = await world.gateway.snapshot(id);
  const { colourError, frame } = readCard(image, patches);
  expect([image.width, image.height]).toEqual([options.width ?? 320, options.height ?? 180]);
  expect(colourError).toBeLessThanOrEqual(3);
  expect(frame).not.toBeNull();
  return image;
}

const FORMATS = 'RGB BGR RGBA RGBx BGRA BGRx xRGB xBGR YUY2 UYVY YVYU I420 YV12 NV12 NV21'.split(' ');

test.each(FORMATS)('%s, at an odd size, with padding and an offset', async (format) => {
  await expectSnapshot({ format, width: 213, height: 131, pad: 19, offset: 37 });
});

test('GRAY8', async () => {
  const greys = PATCHES.map(([, green]) => [green, green, green]);
  await expectSnapshot({ format: 'GRAY8', range: 'full' }, greys);
});

test.each(['I420', 'NV12'])('%s with a block for each plane', async (format) => {
  await expectSnapshot({ format, blocks: true, pad: 64 });
});

test.each([
  ['bt601', 'full'],
  ['bt709', 'limited'],
  ['bt709', 'full'],
])('%s in %s range', async (matrix, range) => {
  await expectSnapshot({ matrix, range });
});

test.each([
  ['BGRx', 7],
  ['YUY2', 8],
  ['NV12', 8],
])('nothing outside the crop of %s is seen', async (format, border) => {
  const { data } = await expectSnapshot({ format, border });
  let nearest = 255;
  for (let at = 0; at < data.length; at += 3)
    nearest = Math.min(nearest, distance([...data.subarray(at, at + 3)], PRIVATE));
  expect(nearest).toBeGreaterThan(100);
});
