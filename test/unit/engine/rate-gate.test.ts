import { expect, test } from 'vitest';
import { Canvas } from '../../../server/engine/video/picture.ts';
import { RateGate } from '../../../server/engine/video/rate-gate.ts';
import { manualClock } from '../../support/clock.ts';
import { closeAfterTest } from '../../support/processes.ts';
import { seededRandom } from '../../support/random.ts';

function openGate(maxFps) {
  const clock = manualClock();
  const passed = [];
  const gate = closeAfterTest(new RateGate(clock, (frame) => passed.push({ ...frame, atMs: clock.nowMs() })));
  gate.start(maxFps);
  return { clock, passed, gate };
}

test.each([
  [30, 10, 10],
  [30, 20, 20],
  [30, 0.5, 0.5],
  [30, 30, 30],
  [15, 25, 15],
])('a camera at %d fps, with jitter, under maxFps %d gives %d', async (frameRate, maxFps, wanted) => {
  const { clock, passed, gate } = openGate(maxFps);
  const random = seededRandom(3);
  for (let frame = 0; frame < 10 * frameRate; frame++) {
    await clock.advance((1000 * frame) / frameRate + 5 * random() - clock.nowMs());
    gate.offer({ frameRate, frame });
  }
  expect(Math.abs(passed.length - 10 * wanted)).toBeLessThanOrEqual(1);
  const steps = new Set(passed.slice(1).map(({ frame }, at) => frame - passed[at].frame));
  expect(steps).toEqual(new Set([Math.floor(frameRate / wanted), Math.ceil(frameRate / wanted)]));
});

test("a screen's last change follows by itself", async () => {
  const { clock, passed, gate } = openGate(2);
  for (const change of [1, 2, 3]) {
    gate.offer({ frameRate: 60, isVariableRate: true, change });
    await clock.advance(10);
  }
  await clock.advance(5000);
  expect(passed).toMatchObject([
    { change: 1, atMs: 0 },
    { change: 3, atMs: 500 },
  ]);
});

test.each([
  ['jpeg', 10, true],
  ['h264', 10, false],
  ['h264', 30, true],
])("a camera's own %s under maxFps %i may pass through: %s", (codec, maxFps, passes) => {
  const { passed, gate } = openGate(maxFps);
  gate.offer({ frameRate: 30, coded: { codec } });
  expect(passed[0].coded !== undefined).toBe(passes);
});

test('a picture that will be repeated outlasts the frames that are left out', () => {
  const { passed, gate } = openGate(0.2);
  const planes = new Canvas().planes('i422', { width: 2, height: 2 });
  const seen = [10, 20].map((level) => {
    planes[0].data.fill(level);
    gate.offer({ frameRate: 30, picture: () => ({ layout: 'i422', planes, width: 2, height: 2 }) });
    return passed.at(-1).picture().planes[0].data[0];
  });
  expect(seen).toEqual([10, 10]);
});
