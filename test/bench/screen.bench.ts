// What a 1080p screen of text costs from its buffer to its H.264, and how sharp it gets.
import { test } from 'vitest';
import { openDesk, textPage } from '../support/desk.ts';
import { bitsIn } from '../support/scenes.ts';
import { round } from './support/measure.ts';

const SIZE = { width: 1920, height: 1080 };
const STRIDE = 4 * SIZE.width;
const FRAMES = 120;
const RUNS = 5;

function invertSquare(page, x) {
  for (let row = 540; row < 564; row++) {
    for (let at = row * STRIDE + 4 * x; at < row * STRIDE + 4 * (x + 24); at++) page[at] ^= 0xff;
  }
}

const pointer = (damage) => (desk, page, at) => {
  invertSquare(page, 2 * at);
  desk.show(page, undefined, damage);
  invertSquare(page, 2 * at);
};

const MOTIONS = {
  'pointer, with damage': pointer([0, 540, 300, 24]),
  'pointer, without': pointer(undefined),
  scrolling: (desk, page, at) => desk.show(page.subarray(8 * at * STRIDE)),
  'turning pages': (desk, page, at) => desk.show(page.subarray((Math.floor(at / 30) % 2) * SIZE.height * STRIDE)),
};

function run(page, move) {
  const desk = openDesk(SIZE);
  desk.show(page);
  desk.standStill(3000);
  const [before, began] = [desk.frames.length, process.cpuUsage()];
  for (let at = 0; at < FRAMES; at++) move(desk, page, at);
  const { user, system } = process.cpuUsage(began);
  return { desk, cpuMs: (user + system) / 1000 / FRAMES, bits: bitsIn(desk.frames.slice(before)) };
}

test('a screen of text', async () => {
  const page = await textPage({ ...SIZE, height: 2 * SIZE.height }, { fill: 0.7 });
  const rows = {};
  for (const [name, move] of Object.entries(MOTIONS)) {
    const runs = Array.from({ length: RUNS }, () => run(page, move)).sort((a, b) => a.cpuMs - b.cpuMs);
    const { desk, cpuMs, bits } = runs[RUNS >> 1];
    const psnr = round(desk.psnr(), 1);
    desk.standStill(1000);
    const mbit = round((bits * 60) / FRAMES / 1e6, 2);
    rows[name] = { cpuMsEach: round(cpuMs, 1), mbit, psnr, psnrASecondLater: round(desk.psnr(), 1) };
  }
  console.table(rows);
});
