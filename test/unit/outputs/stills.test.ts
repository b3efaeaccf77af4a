import { expect, test, vi } from 'vitest';
import { Stills } from '../../../server/outputs/stills/stills.ts';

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
  const before = stills.frame('camera', 'rgb');
  revision++;
  expect(await Promise.all([before, stills.frame('camera', 'rgb')])).toEqual([{ revision: 1 }, { revision: 2 }]);
});
