import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { X264 } from '../../../native/x264.ts';
import { writeFrame } from '../../../server/codecs/h264/frame-writer.ts';
import { isReference, nalUnitsOf } from '../../../server/codecs/h264/nal-units.ts';
import { DirectX264 } from '../../../server/engine/video/encoders/direct-x264.ts';
import { packedPlanes, RGB_AS_YUV } from '../../../server/engine/video/picture.ts';
import { ffmpeg } from '../../support/coded.ts';
import { closeAfterTest } from '../../support/processes.ts';

/** Both sides end within a macroblock. */
const SIZE = { width: 322, height: 182 };
const PICTURE_BYTES = 1.5 * SIZE.width * SIZE.height;
/** A sample that is stale or misplaced is at least 80 off. */
const CODING_ERROR = 24;

/** Returns a grey page in I420 with a square on it. `colour` is its Y, U and V. */
function draw({ x, y, side = 12, colour = [0, 0, 255] }) {
  const memory = new Uint8Array(PICTURE_BYTES).fill(128);
  const { planes } = packedPlanes('i420', SIZE, memory);
  for (const [index, { data, stride }] of planes.entries()) {
    const [left, top, length] = [x, y, side].map((pixels) => (index ? pixels >> 1 : pixels));
    for (let row = top; row < top + length; row++)
      data.fill(colour[index], row * stride + left, row * stride + Math.min(left + length, stride));
  }
  return { memory, planes };
}

/** Encodes a square in one place after another, once the page is sharp. Returns the frames of those steps. */
function play(steps, { bitrate = 8e6, ...options } = {}) {
  const input = { ...SIZE, frameRate: 60, colour: RGB_AS_YUV, isVariableRate: true };
  const encoder = closeAfterTest(new DirectX264(input, { b: bitrate, bufsize: bitrate / 5, ...options }));
  const settling = Array(12).fill({ x: 100, y: 100, afterMs: 120 });
  let timeUs = 0;
  const frames = [...settling, ...steps].map((step, at) => {
    timeUs += 1000 * (step.afterMs ?? 16);
    const { memory, planes } = draw(step);
    const [{ data, keyframe }] = encoder.encode(planes, timeUs, at === 0 || Boolean(step.wantsKeyframe));
    return { memory, data, keyframe, isPatch: !isReference(nalUnitsOf(data).at(-1)) };
  });
  const stream = Buffer.concat(frames.map(({ data }) => data));
  const decoded = ffmpeg('-xerror -f h264 -i - -fps_mode passthrough -f rawvideo -', stream);
  expect(decoded).toHaveLength(frames.length * PICTURE_BYTES);
  const errorOf = (memory, at) =>
    memory.reduce((most, value, index) => Math.max(most, Math.abs(value - decoded[at * PICTURE_BYTES + index])), 0);
  return frames.map((frame, at) => ({ ...frame, error: errorOf(frame.memory, at) })).slice(settling.length);
}

const patchesIn = (frames) => frames.map(({ isPatch }) => Number(isPatch)).join('');
const worstOf = (frames) => Math.max(...frames.map(({ error }) => error));
const path = (count, stepAt) => Array.from({ length: count }, (_, at) => stepAt(at));

test.each([
  ['across the page', (at) => ({ x: 8 * at, y: 8 * at })],
  ['in the first macroblock', (at) => ({ x: 2 * (at % 2), y: 0 })],
  ['into the last macroblock', (at) => ({ x: 282 + 2 * at, y: 176 })],
  ['in colour alone', (at) => ({ x: 4 * at, y: 50, colour: [128, 128, 240] })],
])('a pointer that moves %s takes x264 for every second frame, and is right in all', (_, stepAt) => {
  const encode = vi.spyOn(X264.prototype, 'encode');
  onTestFinished(() => encode.mockRestore());
  play([]);
  const callsToSettle = encode.mock.calls.length;
  encode.mockClear();
  const frames = play(path(20, stepAt));
  expect(patchesIn(frames)).toBe('01'.repeat(10));
  expect(encode).toHaveBeenCalledTimes(callsToSettle + 10);
  expect(worstOf(frames)).toBeLessThan(CODING_ERROR);
});

const moving = (extra) => path(8, (at) => ({ x: 4 * at, y: 40, ...extra }));

test.each([
  ['changes that come slowly', moving({ afterMs: 100 })],
  ['a change in many macroblocks', path(8, (at) => ({ x: 200 * (at % 2), y: 0, side: 96 }))],
  ['a keyframe', moving({ wantsKeyframe: true })],
  ['a low bitrate', moving(), { bitrate: 300_000 }],
  ['slices that must fit a packet', moving(), { 'slice-max-size': 1100 }],
])('there is no patch for %s', (_, steps, options) => {
  expect(patchesIn(play(steps, options))).toBe('0'.repeat(8));
});

test('a pointer that stops on a patch stays where it is', () => {
  const stop = { x: 60, y: 40 };
  const frames = play([{ x: 20, y: 40 }, stop, stop, stop, { x: 90, y: 40 }]);
  expect(patchesIn(frames)).toBe('01000');
  expect(worstOf(frames)).toBeLessThan(CODING_ERROR);
});

test('in any order and at any pace, each frame is right and no two patches follow each other', () => {
  const step = fc.record({
    x: fc.nat(160).map((half) => 2 * half),
    y: fc.nat(90).map((half) => 2 * half),
    side: fc.constantFrom(2, 12, 12, 40, 150),
    afterMs: fc.constantFrom(1, 16, 16, 300),
    wantsKeyframe: fc.nat(15).map((value) => value === 7),
    times: fc.constantFrom(1, 1, 1, 3),
  });
  let patches = '';
  const property = fc.property(fc.array(step, { minLength: 25, maxLength: 30 }), (steps) => {
    const frames = play(steps.flatMap((each) => Array(each.times).fill(each)));
    expect(worstOf(frames)).toBeLessThan(CODING_ERROR);
    patches += `${patchesIn(frames)} `;
  });
  fc.assert(property, { seed: 16, numRuns: 6 });
  expect(patches).toContain('0101');
  expect(patches).not.toContain('11');
});

test('no frame holds bytes that would need an escape, even in the largest picture', () => {
  const samples = new Uint8Array(384);
  const runs = Array.from({ length: 17 }, (_, bits) => 2 ** bits - 1);
  for (const address of runs) {
    for (let numberBits = 4; numberBits <= 11; numberBits++) {
      const header = { number: 0, numberBits, isReference: false, macroblocks: 65_536 };
      const later = address > 0 && address < 65_535 ? [{ address: 2 * address + 1, samples }] : [];
      const unit = Buffer.from(writeFrame(header, [{ address, samples }, ...later]).subarray(4));
      expect([0, 1, 2, 3].filter((third) => unit.includes(Buffer.of(0, 0, third)))).toEqual([]);
    }
  }
});
