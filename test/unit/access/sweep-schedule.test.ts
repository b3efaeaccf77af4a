import { renameSync, writeFileSync } from 'node:fs';
import { afterEach, expect, test, vi } from 'vitest';
import { SweepSchedule } from '../../../server/access/sweep-schedule.ts';
import { manualClock } from '../../support/clock.ts';
import { closeAfterTest, temporaryFolder, until } from '../../support/processes.ts';

afterEach(() => vi.restoreAllMocks());

/** `sweeps` gets the time of each sweep. */
function open(file) {
  const [clock, sweeps, debug] = [manualClock(), [], vi.fn()];
  const schedule = closeAfterTest(new SweepSchedule(file, () => sweeps.push(clock.nowMs()), { debug }, clock));
  return { clock, sweeps, debug, schedule };
}

test('a sweep comes at the nearest expiry, and once a second even if the file cannot be watched', async () => {
  const { clock, sweeps, debug, schedule } = open('/no/such/folder/admin.json');
  vi.spyOn(Date, 'now').mockImplementation(clock.nowMs);
  for (const atMs of [900, 300, 600, 2500, Number.POSITIVE_INFINITY]) schedule.expect(atMs);
  await clock.advance(1000);
  schedule.expect(2500);
  await clock.advance(2000);
  schedule.expect(3100);
  schedule.close();
  schedule.expect(3050);
  await clock.advance(2000);
  expect(sweeps).toEqual([300, 1000, 2000, 2500, 3000]);
  expect(debug).toHaveBeenCalledOnce();
});

test('a sweep comes each time the file is replaced, with no wait for the clock', async () => {
  const { path } = closeAfterTest(temporaryFolder());
  const { sweeps } = open(`${path}/admin.json`);
  for (const count of [1, 2]) {
    writeFileSync(`${path}/next`, '{}');
    renameSync(`${path}/next`, `${path}/admin.json`);
    await until('a sweep', () => sweeps.length >= count);
  }
  expect(sweeps).toEqual([0, 0]);
});
