import { expect, test } from 'vitest';
import { CHUNK_FLAG, HEADER_FLAG, META, VIDEO_FORMATS } from '../../../server/pipewire/spa.ts';
import { PRIVATE, plugIn } from '../../support/camera.ts';
import { cardColour, distance, PATCHES, pixelAt, readCard } from '../../support/card.ts';
import { h264Card, jpegCard } from '../../support/coded.ts';
import { useGateway } from '../../support/gateway.ts';
import { until } from '../../support/processes.ts';
import { framesOf } from '../../support/sound.ts';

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

const FORMATS = 'RGB BGR RGBA RGBx BGRA BGRx xRGB xBGR ARGB ABGR YUY2 UYVY YVYU I420 YV12 NV12 NV21'.split(' ');
const TEN_BITS = 'xRGB_210LE xBGR_210LE ARGB_210LE ABGR_210LE RGBx_102LE BGRx_102LE RGBA_102LE BGRA_102LE'.split(' ');

test.each([...FORMATS, ...TEN_BITS])('%s, at an odd size, with padding and an offset', async (format) => {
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

test.each(['yuvj420p', 'yuvj422p', 'yuvj444p'])('MJPEG in %s without Huffman tables', async (sampling) => {
  await expectSnapshot({
    format: 'MJPG',
    width: 322,
    height: 181,
    coded: jpegCard({ sampling, width: 322, height: 181 }),
  });
});

test.each([{ profile: 'baseline' }, { profile: 'high', bFrames: 2 }])(
  'H.264 %j, in the colours that it states',
  async (options) => {
    await expectSnapshot({ format: 'H264', coded: h264Card(options) });
  },
);

test.each([
  ['I420', 4096, 4096],
  ['NV12', 7680, 2160],
])('%s at %ix%i, the most', async (format, width, height) => {
  const { id } = await plugIn(world, { format, width, height, fps: 0 });
  const image = await world.gateway.snapshot(id, 'snapshot.jpg');
  expect([image.width, image.height, readCard(image).frame]).toEqual([width, height, 0]);
  const socket = await world.gateway.socket(`/sources/${id}/ws`);
  await expect.poll(() => framesOf(socket, 'h264')[0]).toMatchObject({ width, height, keyframe: true });
});

test.each(['YUY2', 'I420', 'RGB'])('%s at 1x1, the least', async (format) => {
  const { id } = await plugIn(world, { format, width: 1, height: 1, colourAt: () => PATCHES[0] });
  expect(distance([...(await world.gateway.snapshot(id)).data], PATCHES[0])).toBeLessThanOrEqual(3);
  const socket = await world.gateway.socket(`/sources/${id}/ws`);
  await expect.poll(() => framesOf(socket, 'h264')[0]).toMatchObject({ width: 2, height: 2 });
});

test('a larger size is refused by name', async () => {
  const { id } = await plugIn(world, { width: 7680, height: 4320 });
  const problem = await (await world.gateway.api(`/sources/${id}/snapshot.jpg`)).json();
  expect(problem).toMatchObject({ status: 422, detail: expect.stringMatching(/7680x4320; the limit is/) });
});

const TRANSFORMS = [1, 2, 3, 4, 5, 6, 7];

test.each([...TRANSFORMS.map((transform) => ['BGRx', transform]), ['YUY2', 1], ['I420', 7]])(
  '%s that was stored with transform %i comes out upright',
  async (format, transform) => {
    // The producer mirrored the card, if it says so, and then turned it counter-clockwise.
    const colourAt = (across, down, frame) => {
      let [x, y] = [across, down];
      for (let turn = 0; turn < transform % 4; turn++) [x, y] = [1 - y, x];
      return cardColour(transform >= 4 ? 1 - x : x, y, frame);
    };
    const [width, height] = transform % 2 ? [180, 320] : [320, 180];
    const tamper = ({ metas }) => metas.get(META.VideoTransform).setUint32(0, transform, true);
    const { id } = await plugIn(world, { format, width, height, colourAt, tamper, metas: ['VideoTransform'], fps: 0 });
    const image = await world.gateway.snapshot(id);
    expect([image.width, image.height, readCard(image).frame]).toEqual([320, 180, 0]);
    expect(readCard(image).colourError).toBeLessThanOrEqual(3);
  },
);

// When only the pointer has moved, mutter sends an empty buffer, and KWin 6 a full one. Both flag it.
test.each([
  ['BGRx', 'mutter'],
  ['NV12', 'mutter'],
  ['BGRx', 'KWin'],
])('a cursor is drawn into %s, moves without a new picture as in %s, and hides', async (format, compositor) => {
  // 8x8 RGBA with the hotspot in the middle: opaque green above, half-transparent red below.
  const bitmap = [
    VIDEO_FORMATS.indexOf('RGBA'),
    8,
    8,
    32,
    20,
    ...Array(32).fill(0xff00ff00),
    ...Array(32).fill(0x80000080),
  ];
  let cursor = [1, 0, 30, 30, 4, 4, 28, ...bitmap];
  const tamper = ({ blocks, metas }) => {
    new Uint32Array(metas.get(META.Cursor).buffer).set(cursor);
    if (cursor.length > 7) return;
    blocks[0].memory.fill(0);
    blocks[0].chunk.set([0, compositor === 'KWin' ? blocks[0].chunk[1] : 0, 0, CHUNK_FLAG.CORRUPTED]);
  };
  const camera = await plugIn(world, { format, fps: 0, border: 10, metas: ['Cursor'], tamper });
  const errorAt = async (places, colours) => {
    const image = await world.gateway.snapshot(camera.id);
    return distance(
      places.map(([x, y]) => pixelAt(image, (x + 0.5) / 320, (y + 0.5) / 180)),
      colours,
    );
  };
  const green = [0, 255, 0];
  expect(
    await errorAt(
      [
        [16, 16],
        [23, 23],
        [24, 23],
      ],
      [green, [228, 20, 20], PATCHES[0]],
    ),
  ).toBeLessThanOrEqual(3);

  for (const [next, atCorner] of [
    [[1, 0, 329, 14, 0, 0, 0], green],
    [[0, 0, 0, 0, 0, 0, 0], PATCHES[5]],
  ]) {
    cursor = next;
    camera.sendFrame();
    const error = () =>
      errorAt(
        [
          [16, 16],
          [319, 0],
        ],
        [PATCHES[0], atCorner],
      );
    await until('the cursor to move', async () => (await error()) <= 3);
    expect(await error()).toBeLessThanOrEqual(3);
  }
});

const DAMAGE = {
  'flagged in its chunk': ({ blocks: [{ chunk }] }) => chunk.set([CHUNK_FLAG.CORRUPTED], 3),
  'flagged in its header': ({ metas }) => metas.get(META.Header).setUint32(0, HEADER_FLAG.CORRUPTED, true),
  'too short': ({ blocks: [{ chunk }] }) => chunk.set([chunk[1] - 1], 1),
  empty: ({ blocks: [{ chunk }] }) => chunk.set([0], 1),
  'with a wild stride': ({ blocks: [{ chunk }] }) => chunk.set([2 ** 31 - 1], 2),
  'with a negative stride': ({ blocks: [{ chunk }] }) => chunk.set([-640], 2),
  'with a wild offset': ({ blocks: [{ chunk }] }) => chunk.set([-1, -1]),
  'cropped to nothing': ({ metas }) => new Int32Array(metas.get(META.VideoCrop).buffer).set([400, 0, 9, 9]),
};

async function expectOnlyGoodFrames(options, damage) {
  const tamper = (buffer, count) => count % 2 === 0 && damage(buffer);
  const socket = await world.gateway.socket(
    `/sources/${(await plugIn(world, { ...options, tamper })).id}/ws?format=rgb`,
  );
  await until('frames', () => framesOf(socket, 'rgb').length >= 6);
  const states = framesOf(socket, 'rgb').map((frame) => readCard({ ...frame, channels: 3 }).frame);
  expect(new Set(states)).toEqual(new Set([1, 3]));
}

test.each(Object.keys(DAMAGE))('a buffer that is %s is dropped', (name) => expectOnlyGoodFrames({}, DAMAGE[name]));

test('a JPEG that is cut short is dropped', () =>
  expectOnlyGoodFrames({ format: 'MJPG', coded: jpegCard() }, ({ blocks: [{ chunk }] }) =>
    chunk.set([chunk[1] - 100], 1),
  ));

test('a change of size, format and rate in mid-stream is followed', async () => {
  const camera = await plugIn(world);
  const socket = await world.gateway.socket(`/sources/${camera.id}/ws?format=rgb`);
  await until('a frame', () => socket.messages.length > 0);
  camera.change({ format: 'BGRx', width: 200, height: 100, fps: 15 });
  await expect.poll(() => framesOf(socket, 'rgb').at(-1)).toMatchObject({ width: 200, height: 100 });
  expect(readCard({ ...framesOf(socket, 'rgb').at(-1), channels: 3 }).colourError).toBe(0);
  await expect
    .poll(async () => (await world.gateway.source(camera.id)).mode)
    .toEqual({ format: 'BGRx', width: 200, height: 100, fps: 15 });
});

test('a still screen whose only frame got lost is asked again', async () => {
  await expectSnapshot({ format: 'BGRx', fps: 0, tamper: (buffer, count) => count === 0 && DAMAGE.empty(buffer) });
});
