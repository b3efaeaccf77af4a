import { expect, test } from 'vitest';
import { Disk, TOO_SLOW } from '../../../server/recordings/disk.ts';
import { Spool } from '../../../server/recordings/spool.ts';
import { manualClock } from '../../support/clock.ts';

function gate() {
  let open = null;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

test('a disk that hangs gets two threads, requests are refused, and all goes on when it is back', async () => {
  const clock = manualClock();
  const disk = new Disk(clock);
  const { open, opened } = gate();
  let begun = 0;
  const tasks = [1, 2, 3, 4].map(() => disk.run(() => opened.then(() => begun, begun++)));
  const request = disk.forRequest(() => disk.run(async () => 'late')).catch(({ message }) => message);
  await clock.advance(10_000);
  expect([begun, await request]).toEqual([2, TOO_SLOW]);
  await expect(disk.forRequest(async () => 'never')).rejects.toThrow(TOO_SLOW);
  open();
  await Promise.all(tasks);
  expect([begun, await disk.forRequest(() => disk.run(async () => 'fine'))]).toEqual([4, 'fine']);
});

function openSpool(append) {
  const seen = [];
  const spool = new Spool({
    clock: manualClock(),
    assertWritable: async () => {},
    planFile: (name) => async () => ({
      append: async (runs) => {
        await append(runs);
        seen.push(runs);
      },
      close: async () => void seen.push(`end of ${name}`),
    }),
    onWritten() {},
    onFailure: ({ message }) => seen.push(message),
  });
  const add = (file, runs, isLast = false) => spool.add({ file, runs, isLast, bytes: 1e6 });
  return { spool, seen, add };
}

test('a spool is full at 32 MB, and writes all that it has taken', async () => {
  const { open, opened } = gate();
  const { spool, seen, add } = openSpool(() => opened);
  let count = 0;
  while (!spool.isFull) add('a', count++);
  open();
  await spool.drained();
  expect([count, seen.length, spool.isFull]).toEqual([32, 32, false]);
});

test('after a failed write, the file is closed and its rest is dropped, and the next file is written', async () => {
  const { spool, seen, add } = openSpool(async (runs) => runs === 2 && Promise.reject(new Error('full')));
  for (const runs of [1, 2, 3]) add('a', runs);
  await spool.drained();
  add('a', 4, true);
  add('b', 5, true);
  await spool.drained();
  expect(seen).toEqual([1, 'full', 'end of a', 5, 'end of b']);
});
