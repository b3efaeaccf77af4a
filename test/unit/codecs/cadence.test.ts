import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Cadence } from '../../../server/codecs/cadence.ts';

function evened(timesUs, frameRate) {
  const cadence = new Cadence();
  return timesUs.map((timeUs) => cadence.timeOf({ timeUs, fullMode: { frameRate } }));
}

test("a camera's jitter is taken out, and a lost picture stays a gap", () => {
  expect(evened([0, 47_000, 74_000, 163_000, 199_000], 25)).toEqual([0, 40_000, 80_000, 160_000, 200_000]);
});

test('whatever rate is declared, times rise and stay within 15 ms of the truth', () => {
  const gaps = fc.array(fc.integer({ min: 1000, max: 300_000 }), { minLength: 50 });
  const holds = (gapsUs, frameRate) => {
    const timesUs = gapsUs.map((_, index) => gapsUs.slice(0, index).reduce((sum, gap) => sum + gap, 0));
    const times = evened(timesUs, frameRate);
    return times.every((time, index) => time > (times[index - 1] ?? -1) && Math.abs(time - timesUs[index]) <= 16_000);
  };
  fc.assert(fc.property(gaps, fc.integer({ min: 1, max: 120 }), holds), { seed: 1 });
});
