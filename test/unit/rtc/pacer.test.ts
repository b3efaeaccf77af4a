import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Pacer } from '../../../server/rtc/congestion/pacer.ts';
import { countOf } from '../../../server/rtp/packetizer.ts';

const BITRATE = 8_000_000;
/** At that bitrate, a packet is one millisecond's worth. */
const PACKET_BYTES = 1000;
const INTERVAL_MS = 33;

/** Paces frames of so many packets. With `everyMs`, the pacer is drained that often, and its own pauses are ignored. */
function pace(counts, everyMs) {
  const [bursts, finishedAt] = [new Map(), []];
  const pacer = new Pacer(({ payloads }, first, count, now) => {
    bursts.set(now, (bursts.get(now) ?? 0) + count);
    if (first + count === countOf(payloads)) finishedAt.push(now);
  });
  for (let now = 0, wakeAt = 0; finishedAt.length < counts.length; now++) {
    const count = counts[now / INTERVAL_MS];
    if (!count && now !== wakeAt) continue;
    const bounds = Array.from({ length: count + 1 }, (_, index) => index * PACKET_BYTES);
    if (count) pacer.add({ payloads: { bounds } }, BITRATE, now);
    else pacer.drain(BITRATE, now);
    wakeAt = now + (everyMs ?? pacer.pauseMs(BITRATE, now));
  }
  return { bursts: [...bursts.values()], finishedAt };
}

test('pauses hold no frame up by more than 5 ms, and make no burst larger than the first may be', () => {
  const check = (counts) => {
    const [paused, smooth] = [pace(counts), pace(counts, 1)];
    expect(Math.max(...paused.finishedAt.map((at, index) => at - smooth.finishedAt[index]))).toBeLessThanOrEqual(5);
    expect(Math.max(...paused.bursts)).toBeLessThanOrEqual(101);
  };
  fc.assert(fc.property(fc.array(fc.integer({ min: 1, max: 400 }), { minLength: 1, maxLength: 10 }), check), {
    seed: 1,
  });
});

test('a long queue leaves in bursts of up to 20 ms, and a short one in bursts of 5 ms', () => {
  expect(pace([700]).bursts.slice(0, 4)).toEqual([100, 60, 60, 60]);
  expect(pace([160]).bursts).toEqual([100, 15, 15, 15, 15]);
});
