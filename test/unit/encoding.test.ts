import { execFileSync } from 'node:child_process';
import { afterEach, expect, test, vi } from 'vitest';
import { Feed } from '../../server/media/feed.ts';
import { defaultBitrate } from '../../server/media/worker/encoders.ts';
import { Canvas } from '../../server/media/worker/picture.ts';
import { Rendition } from '../../server/media/worker/rendition.ts';
import { closeAfterTest } from '../support/processes.ts';

afterEach(() => vi.useRealTimers());

/** Blocks that move and flicker, so that the encoder could use more bits than it is given. */
function busyFrame(index, { width = 1280, height = 720, colour = { matrix: 'bt709', range: 'limited' } } = {}) {
  const planes = new Canvas().planes('i420', { width, height });
  for (const { data } of planes) data.fill(128);
  for (let at = 0; at < width * height; at++) {
    const [x, y] = [(at % width) >> 3, Math.floor(at / width) >> 3];
    planes[0].data[at] = 60 + ((x + y + index) % 120) + (Math.imul(x * 31 + y * 977 + index * 7919, 0x9e3779b1) >>> 28);
  }
  return { picture: { layout: 'i420', planes, width, height, colour }, frameRate: 30, timeUs: (index + 1) * 33_333 };
}

function probe(frames) {
  const input = Buffer.concat(frames.map(({ data }) => data));
  return JSON.parse(
    execFileSync('ffprobe', ['-v', 'error', '-of', 'json', '-show_streams', '-f', 'h264', '-'], { input }),
  ).streams[0];
}

test('720p30 is Constrained Baseline at 2.5 Mbit/s, each frame out at once', () => {
  const rendition = closeAfterTest(new Rendition('h264'));
  const outputs = Array.from({ length: 90 }, (_, index) => rendition.encode(busyFrame(index)));
  expect(outputs.map((frames) => frames.map(({ timeUs }) => timeUs))).toEqual(
    outputs.map((_, index) => [(index + 1) * 33_333]),
  );
  const frames = outputs.flat();
  expect(frames.filter(({ keyframe }) => keyframe)).toEqual([frames[0]]);
  expect(probe(frames)).toMatchObject({ profile: 'Constrained Baseline', has_b_frames: 0, width: 1280, height: 720 });
  const megabits = frames.reduce((sum, { data }) => sum + data.length * 8, 0) / 3e6;
  expect(Math.abs(megabits - 2.5)).toBeLessThan(0.25);
});

test.each([
  [
    { matrix: 'bt709', range: 'limited' },
    { color_space: 'bt709', color_range: 'tv' },
  ],
  [
    { matrix: 'bt601', range: 'full' },
    { color_space: 'smpte170m', color_range: 'pc' },
  ],
])('%j is tagged in the bitstream', (colour, tags) => {
  expect(probe(closeAfterTest(new Rendition('h264')).encode(busyFrame(0, { colour })))).toMatchObject(tags);
});

test('a change of size starts a new keyframe, down to one pixel', () => {
  const rendition = closeAfterTest(new Rendition('h264'));
  const encode = (width, height) => rendition.encode(busyFrame(0, { width, height }));
  expect([...encode(65, 49), ...encode(65, 49), ...encode(1, 1)]).toMatchObject([
    { width: 64, height: 48, keyframe: true },
    { width: 64, height: 48, keyframe: false },
    { width: 2, height: 2, keyframe: true },
  ]);
});

test.each([
  [1280, 720, 30, 2_500_000],
  [1920, 1080, 60, 11_250_000],
  [640, 360, 30, 625_000],
  [16, 16, 1, 200_000],
  [4096, 4096, 60, 20_000_000],
])('%ix%i at %i fps gets %i bit/s', (width, height, frameRate, bitrate) => {
  expect(defaultBitrate({ width, height, frameRate })).toBe(bitrate);
});

test('a feed asks for a keyframe at once, starts each subscriber on one, and lets a crowd share the next', () => {
  vi.useFakeTimers();
  const [makeKeyframe, first, late] = [vi.fn(), [], []];
  const feed = new Feed(makeKeyframe);
  feed.subscribe(({ timeUs }) => first.push(timeUs));
  expect(makeKeyframe).toHaveBeenCalledTimes(1);
  feed.publish({ timeUs: 1, keyframe: true });

  const subscription = feed.subscribe(({ timeUs }) => late.push(timeUs));
  for (let request = 0; request < 100; request++) subscription.requestKeyframe();
  feed.publish({ timeUs: 2, keyframe: false });
  vi.runAllTimers();
  feed.publish({ timeUs: 3, keyframe: true });
  expect([makeKeyframe.mock.calls.length, first, late]).toEqual([2, [1, 2, 3], [3]]);
});
