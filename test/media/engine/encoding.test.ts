import { execFileSync, spawnSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { defaultBitrate } from '../../../server/engine/video/encoders/candidates.ts';
import { bitsIn, busyFrame, grainyFrame, newRendition } from '../../support/scenes.ts';

function probe(frames) {
  const input = Buffer.concat(frames.map(({ data }) => data));
  return JSON.parse(
    execFileSync('ffprobe', ['-v', 'error', '-of', 'json', '-count_packets', '-show_streams', '-f', 'h264', '-'], {
      input,
    }),
  ).streams[0];
}

/** The quantiser gets finer by one step a frame, so at a low rate the bitrate takes this many frames to rise. */
const RISING_FRAMES = 20;

/** Returns the bitrate of a scene. Below 30 fps, it leaves out the frames in which that rises. */
function bitrateOf(frames, fps) {
  const judged = frames.slice(fps < 30 ? RISING_FRAMES : 0);
  return (bitsIn(judged) * fps) / judged.length;
}

/** Three seconds of a busy scene, and at least 60 frames. */
function sceneAt(frameRate, size, traits = {}) {
  const pictures = Array.from({ length: 30 }, (_, index) => busyFrame(index, size));
  return Array.from({ length: Math.max(3 * frameRate, 60) }, (_, index) => ({
    ...pictures[index % pictures.length],
    ...traits,
    frameRate,
    timeUs: Math.round(((index + 1) * 1e6) / frameRate),
  }));
}

test.each([
  [1280, 720, 30, 2.5],
  [640, 360, 15, 0.3125],
  [640, 360, 25, 0.5208],
  [640, 360, 60, 1.25],
])('%ix%i at %i fps is Constrained Baseline at %d Mbit/s, each frame out at once', (width, height, fps, megabits) => {
  const rendition = newRendition();
  const scene = sceneAt(fps, { width, height });
  const outputs = scene.map((frame) => rendition.render(frame));
  expect(outputs.map((frames) => frames.map(({ timeUs }) => timeUs))).toEqual(scene.map(({ timeUs }) => [timeUs]));
  const frames = outputs.flat();
  expect(frames.filter(({ keyframe }) => keyframe)).toEqual([frames[0]]);
  expect(probe(frames)).toMatchObject({ profile: 'Constrained Baseline', has_b_frames: 0, width, height });
  expect(Math.abs(bitrateOf(frames, fps) / 1e6 / megabits - 1)).toBeLessThan(0.1);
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

  test.each([10, 24, 30, 60])('keeps its rate at %i fps', (fps) => {
    const rendition = newRendition('h264', 625_000);
    const frames = sceneAt(fps, size, { isVariableRate }).flatMap((frame) => rendition.render(frame));
    expect(Math.abs(bitrateOf(frames, fps) / 625_000 - 1)).toBeLessThan(0.12);
  });

  test.each([15, 30, 60])(
    'at %i fps, has no burst when a blank picture cuts to a detailed one, and decodes without an error',
    (frameRate) => {
      const rendition = newRendition('h264', 625_000);
      const scenes = [...Array(20).fill(scene(0, 0)), ...Array(40).fill(scene(1, 0.2)), scene(2, 0), scene(3, 0.2)];
      const frames = scenes.flatMap((frame, at) =>
        rendition.render({ ...frame, frameRate, timeUs: Math.round((at * 1e6) / frameRate) }),
      );
      expect(Math.max(...frames.map(({ data }) => data.length))).toBeLessThanOrEqual(1.5 * BUFFER_BYTES);
      expect(frames.slice(21, 60).filter(({ keyframe }) => keyframe)).toEqual([]);
      const input = Buffer.concat(frames.map(({ data }) => data));
      const decoded = spawnSync('ffmpeg', '-v warning -xerror -f h264 -i - -f framecrc -'.split(' '), {
        input,
        encoding: 'utf8',
      });
      expect([decoded.stderr, decoded.stdout.match(/^0,/gm).length]).toEqual(['', scenes.length]);
    },
  );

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

test.each([
  ['vp8', undefined, 720, 30, 2.5],
  ['vp8', undefined, 360, 15, 0.3125],
  ['vp8', undefined, 360, 60, 1.25],
  ['h264', 1_000_000, 720, 30, 1],
])('%s with the bitrate %s, at %ip and %i fps, makes %d Mbit/s', (codec, bitrate, height, fps, megabits) => {
  const rendition = newRendition(codec, bitrate);
  const scene = sceneAt(fps, { width: (height * 16) / 9, height });
  const frames = scene.flatMap((frame) => rendition.render(frame));
  expect(frames.map(({ keyframe }) => keyframe)).toEqual(scene.map((_, index) => index === 0));
  expect(Math.abs(bitrateOf(frames, fps) / 1e6 / megabits - 1)).toBeLessThan(0.15);
});
