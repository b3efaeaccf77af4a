import { expect, test, vi } from 'vitest';
import { FanOut } from '../../../server/hub/fan-out.ts';
import { useManualTime } from '../../support/clock.ts';

/** Ten members, each of which takes 0.3 ms to serve. */
function openCrowd() {
  useManualTime();
  const members = new Set(Array.from({ length: 10 }, () => []));
  const fanOut = new FanOut(members, (member, item) => {
    member.push(item);
    vi.advanceTimersByTime(0.3);
  });
  return { members, fanOut, served: () => [...members].filter((member) => member.length > 0).length };
}

test('a crowd is served a millisecond at a time', async () => {
  const { fanOut, served } = openCrowd();
  fanOut.send('frame');
  const counts = [served()];
  for (let turn = 0; turn < 2; turn++) counts.push(await new Promise(setImmediate).then(served));
  expect(counts).toEqual([4, 8, 10]);
});

test('everybody gets every item in order, but nothing from before joining or after leaving', async () => {
  const { members, fanOut } = openCrowd();
  const [stayer, leaver] = [...members].slice(-2);
  const joiner = [];
  fanOut.send(1);
  members.delete(leaver);
  members.add(joiner);
  fanOut.send(2);
  fanOut.send(3);
  await expect.poll(() => joiner).toEqual([2, 3]);
  expect([stayer, leaver]).toEqual([[1, 2, 3], []]);
});
