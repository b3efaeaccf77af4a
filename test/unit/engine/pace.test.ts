// What a capture makes of the times at which frames come.
import { describe, expect, test } from 'vitest';
import { CaptureTimes } from '../../../server/engine/video/capture-times.ts';
import { FrameLimit } from '../../../server/engine/video/frame-limit.ts';
import { FrameRate } from '../../../server/engine/video/frame-rate.ts';
import { StallWatch } from '../../../server/engine/video/stall-watch.ts';
import { StillRequests } from '../../../server/engine/video/still-requests.ts';
import { manualClock } from '../../support/clock.ts';

const repeated = (count, value) => Array(count).fill(value);

describe('a camera', () => {
  /** Sends a frame after each interval, then none. Gives how long each silence was that counted as a stall. */
  async function stallsOf(declaredMs, intervalsMs) {
    const clock = manualClock();
    const stalls = [];
    const watch = new StallWatch(clock, (silentMs) => stalls.push(Math.round(silentMs / 1000)));
    for (const intervalMs of [0, ...intervalsMs]) {
      await clock.advance(intervalMs);
      watch.onFrame(declaredMs);
    }
    await clock.advance(600_000);
    return stalls;
  }

  test.each([
    ['at 30 fps', 33, repeated(30, 33), 2],
    ['at 1 fps', 1000, repeated(5, 1000), 5],
    ['with exposures of 10 s', 10_000, repeated(5, 10_000), 50],
    ['with exposures of 10 s that declares 30 fps', 33, repeated(5, 10_000), 50],
    ['that states no rate', 0, repeated(10, 40), 2],
    ['that slows down in the dusk', 33, [...repeated(10, 33), 100, 400, 1500, 4000, 4000], 20],
    ['that has had one hiccup, long ago', 33, [...repeated(5, 33), 1500, ...repeated(20, 33)], 2],
    ['that sends one frame only', 33, [], 12],
  ])('%s stalls only at the end', async (_, declaredMs, intervalsMs, seconds) => {
    expect(await stallsOf(declaredMs, intervalsMs)).toEqual([seconds]);
  });

  test("is overdue before it has stalled, and a slow one's picture is not", async () => {
    const clock = manualClock();
    const watches = [33, 10_000].map((declaredMs) => {
      const watch = new StallWatch(clock, () => {});
      watch.onFrame(declaredMs);
      return watch;
    });
    await clock.advance(1000);
    expect(watches.map(({ isOverdue }) => isOverdue)).toEqual([true, false]);
  });
});

describe('the first still', () => {
  /** When it is served, and how bright it is. */
  async function firstStill(brightnessAt, { mustSettle = true, declaredIntervalMs = 50 } = {}) {
    const clock = manualClock();
    let [frame, served] = [];
    const send = (_, { brightness }) => {
      served = [clock.nowMs(), brightness];
    };
    const stills = new StillRequests({ clock, mustSettle, currentFrame: () => frame, send });
    stills.add({ spec: { codec: 'rgb' }, afterUs: 0 });
    while (!served) {
      const brightness = Math.round(brightnessAt(clock.nowMs()));
      const picture = { layout: 'i420', width: 1, height: 1, planes: [{ data: Uint8Array.of(brightness), stride: 1 }] };
      frame = { brightness, declaredIntervalMs, timeUs: 1, picture: () => picture };
      stills.onFrame(frame);
      await clock.advance(declaredIntervalMs);
    }
    return served;
  }

  test.each([
    ['brightens', (ms) => Math.min(10 + ms / 5, 130), [1100, 130]],
    ['darkens', (ms) => Math.max(250 - ms / 5, 130), [1100, 130]],
    ['stays black before it adjusts', (ms) => (ms < 1200 ? 16 : 120), [1700, 120]],
    ['stays burnt out before it adjusts', (ms) => (ms < 1200 ? 235 : 120), [1700, 120]],
    ['looks into the night', () => 20, [2000, 20]],
    ['flickers', (ms) => (ms % 100 ? 100 : 140), [2000, 100]],
  ])('of a camera that %s waits for it, at most 2 s', async (_, brightnessAt, wanted) => {
    expect(await firstStill(brightnessAt)).toEqual(wanted);
  });

  test('of a screen, or of a camera with long exposures, is its first frame', async () => {
    expect(await firstStill(() => 20, { mustSettle: false })).toEqual([0, 20]);
    expect(await firstStill(() => 20, { declaredIntervalMs: 10_000 })).toEqual([0, 20]);
  });
});

test.each([
  [165, 60],
  [61, 60],
  [60, 60],
  [24, 24],
])('of %i frames a second that jitter, %i are encoded', (fps, wanted) => {
  const limit = new FrameLimit(60);
  let encoded = 0;
  for (let frame = 0; frame < 10 * fps; frame++) {
    const nowMs = (frame * 1000) / fps + (frame % 3) * 2;
    if (limit.waitMs(nowMs) > 0) continue;
    limit.count(nowMs);
    encoded++;
  }
  expect(Math.round(encoded / 10)).toBe(wanted);
});

test.each([
  ['are late by 100 ms', (nowUs) => nowUs - 100_000, 100],
  ['are on another clock', (nowUs) => nowUs + 5e9, 0],
  ['are all 0', () => 0, 0],
  ['stand still', () => 1e9 - 20_000, 20],
  ['jump back now and then', (nowUs, frame) => nowUs - (frame % 10 === 5 ? 400_000 : 20_000), 20],
])('frames whose timestamps %s keep their spacing', (_, stampAt, ageMs) => {
  const times = new CaptureTimes();
  const ages = Array.from({ length: 40 }, (_, frame) => {
    const nowUs = 1e9 + frame * 33_000;
    return (nowUs - times.timeOf(stampAt(nowUs, frame), nowUs)) / 1000;
  });
  expect(new Set(ages)).toEqual(new Set([ageMs]));
});

test.each([
  [5, repeated(60, 33.3), 30],
  [60, repeated(120, 41.7), 24],
  [30, repeated(200, 36), 30],
  [5, [200, 200, 800, 1, 1, 1, ...repeated(20, 200)], 5],
])('a declared rate of %i follows the real one only if that is far off', (declared, intervalsMs, wanted) => {
  const rate = new FrameRate(declared);
  const seen = new Set([declared]);
  let timeMs = 0;
  for (const intervalMs of intervalsMs) {
    timeMs += intervalMs;
    rate.add(timeMs * 1000);
    seen.add(rate.perSecond);
  }
  expect(seen).toEqual(new Set([declared, wanted]));
});

test('a camera that slows down in the dark and recovers keeps its declared rate as the ceiling', () => {
  const rate = new FrameRate(30);
  let timeUs = 0;
  const ceilings = [...repeated(60, 100), ...repeated(120, 32)].map((intervalMs) => {
    timeUs += intervalMs * 1000;
    rate.add(timeUs);
    return rate.ceiling;
  });
  expect([new Set(ceilings), rate.perSecond > 24]).toEqual([new Set([30]), true]);
});
