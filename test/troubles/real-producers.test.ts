// Cameras and screens that do not keep their word, and changes under a viewer's eyes.
import { mkdirSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { choice, pod } from '../../server/pipewire/pod.ts';
import { CHUNK_FLAG, FORMAT } from '../../server/pipewire/spa.ts';
import { optionsOf, perSecond } from '../../server/pipewire/video-format.ts';
import { plugIn } from '../support/camera.ts';
import { cardColour, PATCHES, readCard } from '../support/card.ts';
import { h264Card, jpegCard } from '../support/coded.ts';
import { allowFaults } from '../support/fault-watch.ts';
import { startGateway, useGateway } from '../support/gateway.ts';
import { refusal } from '../support/graph.ts';
import { createPeer } from '../support/peer.ts';
import { closeAfterTest, until } from '../support/processes.ts';
import { framesOf } from '../support/sound.ts';

const world = useGateway();
const HARDWARE = { 'device.api': 'v4l2' };
const change = (id, json) => world.gateway.json(`/sources/${id}`, { method: 'PATCH', json });
const colourErrorOf = async (id) => readCard(await world.gateway.snapshot(id)).colourError;

async function watch(id, format = 'h264', { gateway } = world) {
  const socket = await gateway.socket(`/sources/${id}/ws?format=${format}`);
  const frames = () => framesOf(socket, format);
  async function next(count) {
    const before = frames().length;
    await until(`${count} frames`, () => frames().length >= before + count);
    return frames().slice(before, before + count);
  }
  await next(5);
  return { frames, next };
}

describe('a camera that stalls', () => {
  const corrupt = ({ blocks: [{ chunk }] }) => chunk.set([CHUNK_FLAG.CORRUPTED], 3);

  test.each([
    ['falls silent', {}, 'stalled'],
    ['sends only damaged frames', { tamper: corrupt }, 'flagged as corrupted'],
    [
      'sends only empty buffers of H.264',
      { format: 'H264', tamper: ({ blocks }) => blocks[0].chunk.fill(0) },
      'stalled',
    ],
  ])('as it %s has an error, serves nothing old, and is reopened', async (_, { tamper, format }, cause) => {
    allowFaults(/the camera has stalled/);
    let isBroken = false;
    const coded = format && { format, coded: h264Card({ frames: 4 }) };
    const camera = await plugIn(world, { ...coded, tamper: (buffer) => isBroken && tamper?.(buffer) });
    const viewer = await watch(camera.id);
    isBroken = true;
    camera.isSilent = !tamper;
    await expect.poll(async () => (await world.gateway.source(camera.id)).error).toContain(cause);
    expect(await refusal(world.gateway, 'GET', `/sources/${camera.id}/snapshot.jpg`)).toMatch(/^502 .*stalled/);
    const seen = viewer.frames().length;

    await until('the camera to be reopened', () => camera.starts === 2);
    expect(viewer.frames()).toHaveLength(seen);
    isBroken = camera.isSilent = false;
    expect((await viewer.next(3))[0].keyframe).toBe(true);
    expect((await world.gateway.source(camera.id)).error).toBeNull();
  });

  test('is not a screen that stands still, whatever rate that declares', async () => {
    const screen = await plugIn(world, { properties: { 'media.role': 'Screen' } });
    const viewer = await watch(screen.id);
    screen.isSilent = true;
    await viewer.next(14); // repeats, for longer than a camera may be silent
    expect([await colourErrorOf(screen.id), screen.starts]).toEqual([expect.closeTo(0, -1), 1]);
  });
});

test('the first snapshot waits for the exposure, and a viewer does not', async () => {
  const darkened = (x, y, frame) => (frame === 0 ? PATCHES[4] : cardColour(x, y, frame));
  let isAdjusted = false;
  const camera = await plugIn(world, { properties: HARDWARE, colourAt: darkened, pick: () => Number(isAdjusted) });
  const colourError = colourErrorOf(camera.id);
  const viewer = await watch(camera.id, 'rgb');
  isAdjusted = true;
  expect(await colourError).toBeLessThanOrEqual(3);
  expect(viewer.frames()[0].data[0]).toBeLessThan(40);
});

test('a camera that states no rate and starts slowly is a camera, and is started once', async () => {
  const properties = { 'device.api': 'libcamera', 'media.role': '' };
  const camera = await plugIn(world, {
    statesNoRate: true,
    properties,
    tamper: ({ blocks }, count) => count < 45 && blocks[0].chunk.fill(0),
  });
  await watch(camera.id);
  expect([(await world.gateway.source(camera.id)).kind, camera.starts]).toEqual(['camera', 1]);
});

test('of a range, the default is no thumbnail, and any mode can be chosen', async () => {
  const sizes = [32, 32, 720].map((side) => pod('Rectangle', { width: side, height: side }));
  const rates = [25, 1, 120].map((num) => pod('Fraction', { num, denom: 1 }));
  const offer = { [FORMAT.VIDEO_size]: choice('Range', ...sizes), [FORMAT.VIDEO_framerate]: choice('Range', ...rates) };
  const camera = await plugIn(world, { offer });
  expect(await world.gateway.source(camera.id)).toMatchObject({
    mode: { width: 720, height: 720, fps: 30 },
    ranges: [{ format: 'YUY2', width: { min: 32, max: 720, step: 1 }, fps: { min: 1, max: 120 } }],
  });
  const mode = { format: 'YUY2', width: 334, height: 202, fps: 12.5 };
  expect((await change(camera.id, { mode })).mode).toEqual(mode);
  const image = await world.gateway.snapshot(camera.id);
  expect([image.width, image.height, readCard(image).colourError]).toEqual([334, 202, expect.closeTo(0, -1)]);
  expect(optionsOf(camera.formats.at(-1), FORMAT.VIDEO_framerate, 'Fraction').map(perSecond)).toEqual([12.5]);
  const tooWide = { mode: { ...mode, width: 722 } };
  expect(await refusal(world.gateway, 'PATCH', `/sources/${camera.id}`, tooWide)).toMatch(/^400 .*formats and ranges/);
});

test.each([
  ['h264', {}],
  ['jpeg', { format: 'MJPG' }],
])(
  'a screen of 165 Hz is asked for 60 frames a second, and its %s has no more if it sends all',
  async (output, { format }) => {
    const rates = [165, 1, 165].map((num) => pod('Fraction', { num, denom: 1 }));
    const screen = await plugIn(world, {
      ...{ fps: 0, realFps: 165, width: 64, height: 48, properties: { 'media.role': 'Screen' } },
      ...(format && { format, coded: jpegCard({ width: 64, height: 48 }) }),
      offer: { [FORMAT.VIDEO_maxFramerate]: choice('Range', ...rates) },
    });
    const began = performance.now();
    if (output === 'h264') await (await watch(screen.id)).next(120);
    else {
      let parts = 0;
      for await (const chunk of (await world.gateway.ok(`/sources/${screen.id}/stream.mjpeg`)).body) {
        parts +=
          Buffer.from(chunk)
            .toString('latin1')
            .split(/image\/jpeg/).length - 1;
        if (parts >= 125) break;
      }
    }
    expect(performance.now() - began).toBeGreaterThan(2000);
    expect(optionsOf(screen.formats.at(-1), FORMAT.VIDEO_maxFramerate, 'Fraction').map(perSecond)).toEqual([60]);
  },
);

describe('without reopening the source', () => {
  test.each([
    ['a camera that states none', { statesNoColour: true }],
    ['a still screen that states none', { statesNoColour: true, fps: 0 }],
    [
      'a camera that states the wrong ones',
      { statesNoColour: true, offer: { [FORMAT.VIDEO_colorMatrix]: pod('Id', 4) } },
    ],
  ])('colours can be set for %s', async (_, options) => {
    const colour = { matrix: 'bt709', range: 'full' };
    const camera = await plugIn(world, { ...colour, ...options });
    const viewer = await watch(camera.id);
    const { starts } = camera;
    // New colours take a new encoder. A still that was made before its keyframe is shared for one more frame.
    async function untilKeyframe(count) {
      await until('a new keyframe', () => viewer.frames().filter(({ keyframe }) => keyframe).length >= count);
      await viewer.next(3);
    }
    expect(await colourErrorOf(camera.id)).toBeGreaterThan(12);
    expect((await change(camera.id, { colour })).colour).toEqual(colour);
    await untilKeyframe(2);
    expect(await colourErrorOf(camera.id)).toBeLessThanOrEqual(3);
    await change(camera.id, { colour: null });
    await untilKeyframe(3);
    expect(await colourErrorOf(camera.id)).toBeGreaterThan(12);
    expect(camera.starts).toBe(starts);
  });

  test('the bitrate can be changed', async () => {
    const grain = Array.from({ length: 40 }, (_, level) => [100 + level, 100 + level, 100 + level]);
    const colourAt = (x, y, frame) => grain[(Math.imul((x * 160) ^ (y * 9e4) ^ (frame << 20), 0x9e3779b1) >>> 8) % 40];
    const camera = await plugIn(world, { colourAt });
    const viewer = await watch(camera.id);
    async function share(bitrate) {
      const frames = await viewer.next(30);
      const bits = frames.slice(1).reduce((sum, { data }) => sum + 8 * data.length, 0);
      return (bits * 1e6) / (frames.at(-1).timeUs - frames[0].timeUs) / bitrate;
    }
    for (const bitrate of [1_000_000, 400_000]) {
      await change(camera.id, { bitrate });
      // The new encoder begins with a keyframe, which it pays off within these frames.
      await viewer.next(20);
      expect(await share(bitrate)).toBeCloseTo(1, 0.4);
    }
    expect(camera.starts).toBe(1);
  });

  test("one rendition fails and recovers, while the others' viewers watch on", async () => {
    allowFaults(/a rendition failed/);
    const folder = `${world.host.folder}/faults`;
    mkdirSync(folder);
    const env = { ...world.host.env, FAULT_FOLDER: folder, NODE_OPTIONS: '--require ./test/support/faults.cjs' };
    const own = { host: world.host, gateway: closeAfterTest(await startGateway(env, ['--pipewire', 'host'])) };
    const camera = await plugIn(own);
    const viewer = await watch(camera.id, 'h264', own);
    const peer = await (await createPeer(own.gateway, camera.id, { codecs: ['a=rtpmap:96 VP8/90000'] })).connect();
    writeFileSync(`${folder}/${(await world.host.node(camera.name)).info.props['object.serial']}`, 'cannot encode VP8');
    await expect.poll(async () => (await own.gateway.source(camera.id)).error).toMatch(/vp8 cannot be made.*injected/);
    await viewer.next(10);
    expect(readCard(await own.gateway.snapshot(camera.id)).colourError).toBeLessThanOrEqual(3);

    const packets = peer.rtp.length;
    writeFileSync(`${folder}/mended`, '');
    await expect.poll(() => peer.rtp.length).toBeGreaterThan(packets + 10);
    await expect.poll(async () => (await own.gateway.source(camera.id)).error).toBeNull();
    expect([camera.starts, viewer.frames().filter(({ keyframe }) => keyframe).length]).toEqual([1, 1]);
  });
});
