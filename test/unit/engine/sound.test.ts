import { expect, test } from 'vitest';
import { ClockFollower } from '../../../server/engine/audio/clock-follower.ts';
import { Timeline } from '../../../server/engine/audio/timeline.ts';
import { closeAfterTest } from '../../support/processes.ts';
import { levelOf, RATE } from '../../support/tones.ts';

const stereo = (frames, sampleAt) => new Float32Array(frames * 2).map((_, index) => sampleAt(index >> 1));

test.each([0.995, 1, 1.005])('a clock at %d times the speed is followed for minutes, without a break', (speed) => {
  const follower = closeAfterTest(new ClockFollower());
  const QUANTUM = 1024;
  const lags = [];
  const tail = [];
  for (let cycle = 1; cycle < (120 * RATE) / QUANTUM; cycle++) {
    const now = (cycle * QUANTUM) / speed;
    const jitter = (Math.imul(cycle, 0x9e3779b1) >>> 24) - 128; // up to 2.7 ms either way
    const expected = follower.position;
    const input = stereo(QUANTUM, (frame) =>
      Math.sin((2 * Math.PI * 1000 * (cycle * QUANTUM + frame)) / (RATE * speed)),
    );
    const { position, samples } = follower.place(input, Math.round(now + jitter));
    if (cycle > 1 && position !== expected) expect.unreachable(`a jump in cycle ${cycle}`);
    lags.push((Math.abs(now - follower.position) * 1000) / RATE);
    if (now > 119 * RATE) tail.push(...samples.filter((_, index) => index % 2 === 0));
  }
  expect(Math.max(...lags)).toBeLessThan(15);
  expect(Math.max(...lags.slice(-1000))).toBeLessThan(2);
  expect(levelOf(tail.slice(0, 4800), 1000), 'the pitch is the true one').toBeGreaterThan(0.99);
});

test('after a pause, sound goes where the clock says', () => {
  const follower = closeAfterTest(new ClockFollower());
  const place = (now) => follower.place(new Float32Array(2 * 960), now).position;
  expect([place(10_000), place(10_000 + RATE)]).toEqual([9040, 9040 + RATE]);
});

test('the timeline mixes, clips, and fills what nobody wrote with silence', () => {
  const timeline = new Timeline();
  const start = 960_000;
  expect(timeline.takeUpTo(start)).toEqual([]);
  timeline.mix(
    start - 480,
    stereo(1440, () => 0.25),
  );
  timeline.mix(
    start + 480,
    stereo(960, (frame) => [0.5, 2, Number.NaN][frame % 3]),
  );
  timeline.mix(
    start + 10 * RATE,
    stereo(960, () => 1),
  );
  const packets = timeline.takeUpTo(start + 3 * 960 + 959);
  expect(packets.map(({ timeUs }) => timeUs)).toEqual([20_000_000, 20_020_000, 20_040_000]);
  const left = packets.flatMap(({ samples }) => [...samples].filter((_, index) => index % 2 === 0));
  expect([0, 480, 481, 482, 960, 1440].map((frame) => left[frame])).toEqual([0.25, 0.75, 1, 0.25, 0.5, 0]);
  const later = [1, 2, 3].flatMap((step) => timeline.takeUpTo(start + step * 20_000));
  expect(later.some(({ samples }) => samples.some(Boolean))).toBe(false);
});
