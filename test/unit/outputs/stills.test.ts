import { expect, test, vi } from 'vitest';
import { Polling } from '../../../server/outputs/stills/polling.ts';
import { Stills } from '../../../server/outputs/stills/stills.ts';
import { manualClock } from '../../support/clock.ts';

test('twenty snapshots at once cost one conversion and one encoding', async () => {
  const still = vi.fn(async () => ({ data: new Uint8Array(4 * 2 * 3), width: 4, height: 2 }));
  const stills = new Stills({ openConsumer: () => ({ still, close() {} }), revisionOf: () => 1 });
  const images = await Promise.all([...Array(20).fill('jpg'), 'png'].map((format) => stills.image('camera', format)));
  expect([still.mock.calls.length, new Set(images).size]).toEqual([1, 2]);
  await expect.poll(async () => (await stills.image('camera', 'jpg')) === images[0]).toBe(false);
});

test('a request that follows a change of the source shares no picture from before it', async () => {
  let revision = 1;
  const still = async () => ({ revision });
  const stills = new Stills({ openConsumer: () => ({ still, close() {} }), revisionOf: () => revision });
  const before = stills.frame('camera', { codec: 'rgb' });
  revision++;
  expect(await Promise.all([before, stills.frame('camera', { codec: 'rgb' })])).toEqual([
    { revision: 1 },
    { revision: 2 },
  ]);
});

test('a source that is polled every ten seconds stays on, and goes off when the polls end', async () => {
  const clock = manualClock();
  const holds = new Set();
  const polling = new Polling(clock, () => {
    const hold = { close: () => holds.delete(hold) };
    holds.add(hold);
    return hold;
  });
  const heldAfter = async (ms) => {
    polling.note('camera');
    await clock.advance(ms);
    return holds.size;
  };
  expect(await heldAfter(10_000), 'one request is no poll').toBe(0);
  for (const ms of [10_400, 9700, 12_000, 100, 9900, 10_000]) expect(await heldAfter(ms)).toBe(1);
  expect(await heldAfter(15_001)).toBe(0);
});
