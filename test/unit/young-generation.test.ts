import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { closeAfterTest, run, temporaryFolder } from '../support/processes.ts';

const built = (name) => new URL(`../../dist/server/${name}.js`, import.meta.url);

// In a process of its own, since this one's young generation has grown already.
test("V8's young generation stays small after a worker has started", async () => {
  const script = `${closeAfterTest(temporaryFolder()).path}/churn.mjs`;
  writeFileSync(
    script,
    `import { getHeapSpaceStatistics } from 'node:v8';
    import { keepYoungGenerationSmall } from '${built('young-generation')}';
    keepYoungGenerationSmall();
    const { Thread } = await import('${built('thread')}');
    await new Promise((onFailure) => new Thread(new URL('data:text/javascript,'), {}, { onFailure }));
    const survivors = [];
    for (let i = 0; i < 2e6; i++) survivors[i % 30_000] = { list: [i] };
    console.log(getHeapSpaceStatistics().find((space) => space.space_name === 'new_space').space_size);`,
  );
  expect(Number.parseInt(await run(process.execPath, [script]), 10)).toBeLessThan(16e6); // it would reach 33 MB
});
