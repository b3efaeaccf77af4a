import { expect, onTestFinished, test, vi } from 'vitest';
import { Inbox } from '../../../server/base/inbox.ts';
import { Thread } from '../../../server/base/thread.ts';
import { useManualTime } from '../../support/clock.ts';

const REPORTS = Array.from({ length: 30 }, (_, index) => index);

test('an inbox runs its tasks at once, until they have taken 5 ms', async () => {
  useManualTime();
  const inbox = new Inbox();
  const done = [];
  for (const task of REPORTS.slice(0, 8)) inbox.add(() => [done.push(task), vi.advanceTimersByTime(2)]);
  const counts = [done.length];
  for (let turn = 0; turn < 2; turn++) counts.push(await new Promise(setImmediate).then(() => done.length));
  expect([counts, done]).toEqual([[3, 6, 8], REPORTS.slice(0, 8)]);
});

test.each([
  ['reports a failure', `parentPort.postMessage({ failure: 'no device' })`, 'no device'],
  ['ends', '', 'the worker thread ended'],
])('the event loop turns between slow reports, and all come before the worker %s', async (_, end, cause) => {
  useManualTime();
  const code = `import { parentPort, workerData } from 'node:worker_threads';
    for (const report of [${REPORTS}]) parentPort.postMessage({ report });
    Atomics.store(workerData.settings, 0, 1);
    Atomics.notify(workerData.settings, 0);
    ${end}`;
  const hasPosted = new Int32Array(new SharedArrayBuffer(4));
  const heard = [];
  const perTurn = [];
  const failure = await new Promise((onFailure) => {
    const thread = new Thread(new URL(`data:text/javascript,${encodeURIComponent(code)}`), hasPosted, {
      onReport(report) {
        Atomics.wait(hasPosted, 0, 0);
        heard.push(report);
        setImmediate(() => perTurn.push(heard.length - report));
        vi.advanceTimersByTime(40);
      },
      onFailure,
    });
    onTestFinished(() => thread.close());
  });
  expect([heard, failure.message]).toEqual([REPORTS, cause]);
  await expect.poll(() => perTurn.length).toBe(REPORTS.length);
  expect(Math.max(...perTurn)).toBeLessThanOrEqual(2);
});
