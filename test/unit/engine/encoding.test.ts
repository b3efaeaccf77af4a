import { execFileSync, spawnSync } from 'node:child_process';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { defaultBitrate } from '../../../server/engine/video/encoders/candidates.ts';
import { Feed } from '../../../server/hub/feed.ts';
import { busyFrame, grainyFrame, newRendition } from '../../support/scenes.ts';

afterEach(() => vi.useRealTimers());

function probe(frames) {
  const input = Buffer.concat(frames.map(({ data }) => data));
  return JSON.parse(
    execFileSync('ffprobe', ['-v', 'error', '-of', 'json', '-count_packets', '-show_streams', '-f', 'h264', '-'], {
      input,
    }),
  ).streams[0];
}

test('720p30 is Constrained Baseline at 2.5 Mbit/s, each frame out at once', () => {
  const rendition = newRendition();
  const outputs = Array.from({ length: 90 }, (_, index) => rendition.render(busyFrame(index)));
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
  expect(probe(newRendition().render(busyFrame(0, { colour })))).toMatchObject(tags);
});

describe.each([
  ['a camera', false],
  ['a screen', true],
])('the H.264 of %s', (_, isVariableRate) => {
  const size = { width: 640, height: 360 };
  const BUFFER_BYTES = (625_000 * 0.2) / 8;
  const scene = (seed, contrast) => ({ ...grainyFrame(seed, contrast, size), isVariableRate });

  test('keeps its rate', () => {
    const rendition = newRendition();
    const frames = Array.from({ length: 90 }, (_, at) => rendition.render({ ...busyFrame(at, size), isVariableRate }));
    expect(
      Math.abs((frames.flat().reduce((sum, { data }) => sum + data.length, 0) * 8) / 3 / 625_000 - 1),
    ).toBeLessThan(0.12);
  });

  test('has no burst when a blank picture cuts to a detailed one, and decodes without an error', () => {
    const rendition = newRendition();
    const scenes = [...Array(20).fill(scene(0, 0)), ...Array(40).fill(scene(1, 0.2)), scene(2, 0), scene(3, 0.2)];
    const frames = scenes.flatMap((frame, at) => rendition.render({ ...frame, timeUs: at * 33_333 }));
    expect(Math.max(...frames.map(({ data }) => data.length))).toBeLessThanOrEqual(1.5 * BUFFER_BYTES);
    expect(frames.slice(21, 60).filter(({ keyframe }) => keyframe)).toEqual([]);
    const input = Buffer.concat(frames.map(({ data }) => data));
    const decoded = spawnSync('ffmpeg', '-v warning -xerror -f h264 -i - -f framecrc -'.split(' '), {
      input,
      encoding: 'utf8',
    });
    expect([decoded.stderr, decoded.stdout.match(/^0,/gm).length]).toEqual(['', scenes.length]);
  });

  test('gives keyframes in a row different ids, whatever was left out between them', () => {
    const rendition = newRendition();
    const input = Buffer.concat(
      [0, 0.2, 0, 0.05, 0.3].map((contrast, seed) => {
        rendition.wantsKeyframe = true;
        return rendition.render(scene(seed, contrast))[0].data;
      }),
    );
    const trace = spawnSync('ffmpeg', '-f h264 -i - -c copy -bsf trace_headers -f null -'.split(' '), { input });
    expect([...trace.stderr.toString().matchAll(/idr_pic_id.* = (\d)/g)].map(([, id]) => id).join('')).toMatch(
      /^(01010|10101)$/,
    );
  });
});

test('a change of size starts a new keyframe, down to one pixel', () => {
  const rendition = newRendition();
  const encode = (width, height) => rendition.render(busyFrame(0, { width, height }));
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

test.each([
  ['vp8', undefined, 2.5],
  ['h264', 1_000_000, 1],
])('%s with the bitrate %s makes %d Mbit/s', (codec, bitrate, megabits) => {
  const rendition = newRendition(codec, bitrate);
  const frames = Array.from({ length: 90 }, (_, index) => rendition.render(busyFrame(index))).flat();
  expect(frames.map(({ keyframe }) => keyframe)).toEqual(Array.from({ length: 90 }, (_, index) => index === 0));
  expect(Math.abs(frames.reduce((sum, { data }) => sum + data.length * 8, 0) / 3e6 / megabits - 1)).toBeLessThan(0.15);
});
