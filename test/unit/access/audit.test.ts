import { appendFileSync, readFileSync } from 'node:fs';
import { pino } from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Audit } from '../../../server/access/audit.ts';
import { closeAfterTest, temporaryFolder } from '../../support/processes.ts';

function setUp() {
  const { path } = closeAfterTest(temporaryFolder());
  return { file: `${path}/audit.jsonl`, open: () => closeAfterTest(new Audit(path, pino({ level: 'silent' }))) };
}

test('a flood of refusals is bounded, in memory and on disk, and pushes out no grant', async () => {
  const { file, open } = setUp();
  const audit = open();
  audit.record('grant', 'the one that matters');
  for (let count = 0; count < 12_000; count++) {
    audit.record('refusal', 'no', { by: { address: String(count) } });
    if (count % 500 === 0) await audit.flush();
  }
  await audit.flush();
  expect([audit.list().length, audit.list().at(-1).what]).toEqual([1001, 'the one that matters']);
  expect(readFileSync(file, 'utf8').split('\n').length).toBeLessThan(10_003);
  expect(open().list()).toEqual(audit.list());
});

test('repeats are counted for a minute, also across a restart', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const { open } = setUp();
  for (const seconds of [0, 20, 20, 30]) {
    vi.advanceTimersByTime(seconds * 1000);
    const audit = open();
    audit.record('view', 'looked');
    await audit.flush();
  }
  expect(open().list()).toMatchObject([
    { id: 2, count: 1 },
    { id: 1, count: 3 },
  ]);
});

test('half a line from a crash is dropped, and spoils no later one', async () => {
  const { file, open } = setUp();
  for (const what of ['before', 'after']) {
    const audit = open();
    audit.record('write', what);
    await audit.flush();
    appendFileSync(file, '{"id":7,"ty');
  }
  expect(open().list()).toMatchObject([{ what: 'after' }, { what: 'before' }]);
});
