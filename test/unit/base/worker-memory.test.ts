import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { closeAfterTest, run, temporaryFolder } from '../../support/processes.ts';

const built = (name) => new URL(`../../../dist/${name}.js`, import.meta.url);

/** The number that a module prints. It runs in a process of its own, whose memory no test has used. */
async function printedBy(code) {
  const script = `${closeAfterTest(temporaryFolder()).path}/measure.mjs`;
  writeFileSync(script, code);
  const env = { ...process.env, FORCE_COLOR: '0', MALLOC_ARENA_MAX: '1' };
  return Number.parseFloat(await run(process.execPath, [script], { env }));
}

test("V8's young generation stays small after a worker has started", async () => {
  const bytes = await printedBy(`import { getHeapSpaceStatistics } from 'node:v8';
    import { tuneV8 } from '${built('server/base/v8-flags')}';
    tuneV8();
    const { Thread } = await import('${built('server/base/thread')}');
    await new Promise((onFailure) => new Thread(new URL('data:text/javascript,'), {}, { onFailure }));
    const survivors = [];
    for (let i = 0; i < 2e6; i++) survivors[i % 30_000] = { list: [i] };
    console.log(getHeapSpaceStatistics().find((space) => space.space_name === 'new_space').space_size);`);
  expect(bytes).toBeLessThan(16e6); // it would reach 33 MB
});

test('frames that have died young set off no full collection in a quiet process', async () => {
  const collections = await printedBy(`import { constants, PerformanceObserver } from 'node:perf_hooks';
    import { setTimeout as sleep } from 'node:timers/promises';
    import { setFlagsFromString } from 'node:v8';
    import { runInNewContext } from 'node:vm';
    import { tuneV8 } from '${built('server/base/v8-flags')}';
    tuneV8();
    globalThis.kept = Array.from({ length: 600_000 }, (_, index) => ({ index }));
    // V8 sets its tightest limit while it saves memory, as it does in a process that has been idle.
    setFlagsFromString('--optimize-for-size');
    setFlagsFromString('--expose-gc');
    runInNewContext('gc(); gc()');
    await sleep(0);
    const kinds = [];
    new PerformanceObserver((list) => kinds.push(...list.getEntries().map(({ detail }) => detail.kind))).observe({ type: 'gc' });
    // The young generation has room for the garbage of about 40 frames, which take 16 MB.
    while (kinds.length < 3) await sleep(0, [new Uint8Array(400_000), new Array(3000)]);
    console.log(kinds.filter((kind) => kind !== constants.NODE_PERFORMANCE_GC_MINOR).length);`);
  expect(collections).toBe(0);
});

test('a worker that used the native library leaves no mapping behind', async () => {
  const kilobytesEach = await printedBy(`import { once } from 'node:events';
    import { readFileSync } from 'node:fs';
    import { isMainThread, Worker } from 'node:worker_threads';
    import { libraryVersion } from '${built('native/stream')}';
    async function mappedAfter(workers) {
      for (let i = 0; i < workers; i++) await once(new Worker(new URL(import.meta.url)), 'exit');
      return readFileSync('/proc/self/status', 'utf8').match(/VmData:\\s+(\\d+)/)[1];
    }
    libraryVersion();
    if (isMainThread) {
      const before = await mappedAfter(3);
      console.log(((await mappedAfter(15)) - before) / 15);
    }`);
  expect(kilobytesEach).toBeLessThan(1500); // koffi 3.1.0 to 3.3.4 leave 3 MB
});
