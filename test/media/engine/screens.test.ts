import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openDesk, textPage } from '../../support/desk.ts';
import { bitsIn, expectBitrate } from '../../support/scenes.ts';

const SIZE = { width: 640, height: 360 };
const STRIDE = 4 * SIZE.width;
const BITRATE = 1_250_000;
const BUFFER_BITS = BITRATE / 5;
const BLANK = Buffer.alloc(STRIDE * SIZE.height, 255);

const pages = await Promise.all([1, 2, 3, 4].map((seed) => textPage({ ...SIZE, height: 2 * SIZE.height }, { seed })));

function withSquare(page, x, y) {
  const copy = Buffer.from(page);
  for (let row = y; row < y + 12; row++) copy.fill(0, row * STRIDE + 4 * x, row * STRIDE + 4 * (x + 12));
  return copy;
}

test.each([
  ['a join', (desk) => desk.show(pages[0])],
  ['a blank page', (desk) => [BLANK, BLANK, pages[0]].map((page) => desk.show(page, 500))],
  ['turning pages', (desk) => pages.map((page) => desk.show(page, 100))],
  ['scrolling', (desk) => Array.from({ length: 30 }, (_, at) => desk.show(pages[0].subarray(7 * at * STRIDE), 33))],
])('after %s, a dense page is legible in a second, sharp in three, and then costs next to nothing', (_, act) => {
  const desk = openDesk(SIZE);
  act(desk);
  const [moved, stoppedUs] = [desk.frames.length, desk.frames.at(-1).timeUs];
  desk.standStill(1000);
  expect(desk.psnr()).toBeGreaterThan(30);
  desk.standStill(2000);
  expect(desk.psnr()).toBeGreaterThan(44);
  const sharpening = desk.frames.slice(moved);
  expect(sharpening.filter(({ keyframe }) => keyframe)).toEqual([]);
  for (const [at, { timeUs }] of sharpening.entries()) {
    expect(bitsIn(sharpening.slice(0, at + 1))).toBeLessThan((BITRATE * (timeUs - stoppedUs)) / 1e6 + 2 * BUFFER_BITS);
  }
  expect([desk.rendition.canSharpen, desk.frames.at(-1).data.length < 50]).toEqual([false, true]);
});

test('a late joiner starts from a keyframe of its own, and gets the sharp page too', () => {
  const desk = openDesk(SIZE);
  desk.show(pages[0]);
  desk.standStill(3000);
  desk.frames.length = 0;
  desk.rendition.wantsKeyframe = true;
  desk.standStill(3000);
  expect([desk.frames[0].keyframe, desk.psnr() > 44]).toEqual([true, true]);
});

test.each([BITRATE, BITRATE / 5])('at %i bit/s, a page gets sharp under a pointer that never rests', (bitrate) => {
  const desk = openDesk(SIZE, { bitrate });
  const seconds = (5 * BITRATE) / bitrate;
  for (let at = 0; at < 15 * seconds; at++) desk.show(withSquare(pages[0], at % 600, 100), 1000 / 15);
  expect(desk.frames.filter(({ keyframe }) => keyframe)).toHaveLength(1);
  expect(desk.psnr()).toBeGreaterThan(42);
});

test('pages that are too dense for the bitrate come less often, but at least once a second', () => {
  const desk = openDesk(SIZE, { bitrate: 200_000 });
  for (let at = 0; at < 300; at++) desk.show(pages[at % 4].subarray(at * STRIDE), 33);
  expectBitrate(bitsIn(desk.frames) / 10, 200_000);
  const gapsUs = desk.frames.slice(1).map(({ timeUs }, at) => timeUs - desk.frames[at].timeUs);
  expect(Math.max(...gapsUs)).toBeLessThan(1e6);
});

test.each([
  [2, 48],
  [8, 55],
])('%i times the default bitrate brings text to %i dB', (times, decibels) => {
  const desk = openDesk(SIZE, { bitrate: times * BITRATE });
  desk.show(pages[0]);
  desk.standStill(3000);
  expect(desk.psnr()).toBeGreaterThan(decibels);
});

test('whatever came before, the decoder ends at the last picture', () => {
  const shown = fc.tuple(fc.nat(1), fc.nat(620), fc.nat(340), fc.constantFrom(1, 16, 300));
  const property = fc.property(fc.array(shown, { minLength: 2, maxLength: 12 }), (steps) => {
    const desk = openDesk(SIZE);
    for (const [page, x, y, afterMs] of steps) desk.show(withSquare([BLANK, pages[0]][page], x, y), afterMs);
    desk.standStill(4000);
    // One square that stayed or is missing would bring this below 36 dB.
    return desk.psnr() > 44;
  });
  expect(fc.check(property, { seed: 16, numRuns: 8 })).toMatchObject({ failed: false, counterexample: null });
});
