// The package as scripts/test-package has installed it, used by somebody who is not root and cannot write to it.
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { useChromium } from '../support/browser.ts';
import { expectDemoPlays } from '../support/demo.ts';
import { connectTo, FREE_PORTS } from '../support/gateway.ts';
import { closeAfterTest, expectOneLine, run, start } from '../support/processes.ts';

const NOBODY = '65534';
const prefix = process.env.PIPEGLASS_TEST_PREFIX;
const home = `${prefix}/home`;
const newPage = useChromium();

async function launch(args, env) {
  const isRoot = process.getuid() === 0;
  mkdirSync(home, { recursive: true });
  if (isRoot) await run('chown', ['-R', NOBODY, home]);
  const asUser = isRoot ? ['--reuid', NOBODY, '--regid', NOBODY, '--clear-groups', '--pdeathsig', 'KILL'] : [];
  const PATH = `${prefix}/bin:${dirname(process.execPath)}:/usr/bin:/bin`;
  return closeAfterTest(
    start('setpriv', [...asUser, 'env', '-C', home, 'pipeglass', ...args], { HOME: home, PATH, ...env }),
  );
}

test('with no cache that it can write, the first start says what to do', async () => {
  await expectOneLine(await launch(['serve'], { XDG_CACHE_HOME: '/etc/none' }), /set XDG_CACHE_HOME/);
});

test('`pipeglass serve --demo` plays, and the second start builds nothing', async () => {
  const first = await connectTo(await launch(['serve', '--demo', ...FREE_PORTS]));
  const page = await newPage();
  await page.goto(first.signInUrl);
  await expectDemoPlays(page);
  expect(first.program.stderr).toContain('Building the native library');
  expect(readdirSync(`${home}/.cache/pipeglass`).filter((name) => name.startsWith('partial'))).toEqual([]);
  expect(await first.close()).toBe(0);

  const second = await connectTo(await launch(['serve', '--demo', ...FREE_PORTS]));
  expect((await second.snapshot('demo-camera')).width).toBe(1280);
  expect(second.program.stderr).not.toContain('Building');
  writeFileSync(`${home}/token`, first.signInToken);
  const listing = await launch(['sources', '--url', second.origin, '--token-file', 'token']);
  expect([await listing.exited, listing.stdout]).toEqual([0, expect.stringContaining('demo-camera')]);
});
