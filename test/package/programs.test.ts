// Programs and a web app that are built on the two packages, as scripts/test-package has installed them.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { expectCard, expectText, playsBy, serveSite, useChromium } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { distance, pixelAt } from '../support/card.ts';
import { connectTo, FREE_PORTS } from '../support/gateway.ts';
import { createHost } from '../support/pipewire.ts';
import { closeAfterTest, run, start, until } from '../support/processes.ts';

const { PIPEGLASS_TEST_PREFIX: prefix, PIPEGLASS_TEST_APP: app } = process.env;
const newPage = useChromium();
const world = { host: createHost(), gateway: null };

beforeAll(async () => {
  await world.host.start();
  const env = { ...world.host.env, PIPEGLASS_NATIVE_DIR: resolve('native/build') };
  world.gateway = await connectTo(start(`${prefix}/bin/pipeglass`, ['serve', ...FREE_PORTS], env));
});
afterAll(async () => {
  await world.gateway?.close();
  await world.host.close();
});

const inApp = (command, ...args) =>
  run(command, args, { cwd: app, timeout: 120_000 }).catch(({ stdout, message }) => {
    throw new Error(`${message}${stdout}`);
  });

/** The libraries' own types are checked too. */
function compile(files, compilerOptions) {
  const strict = { strict: true, skipLibCheck: false, noUncheckedIndexedAccess: true, target: 'es2022' };
  writeFileSync(`${app}/tsconfig.json`, JSON.stringify({ files, compilerOptions: { ...strict, ...compilerOptions } }));
  return inApp(resolve('node_modules/.bin/tsc'));
}

const IN_BROWSER = { module: 'preserve', types: [], jsx: 'react-jsx', noEmit: true, allowImportingTsExtensions: true };

test('the second package has no native code, and keeps step with the first', () => {
  const manifestAt = (path) => JSON.parse(readFileSync(`${path}/package.json`, 'utf8'));
  const [server, client] = ['.', `${app}/node_modules/pipeglass-client`].map(manifestAt);
  expect([client.os, client.version]).toEqual([undefined, server.version]);
  expect(server).toMatchObject({ dependencies: client.dependencies, exports: client.exports });
  expect(readdirSync(`${app}/node_modules`).filter((name) => /koffi|sharp|fastify/.test(name))).toEqual([]);
});

test.each([
  ['annotate.py', async () => ['/usr/bin/python3', `${app}/annotate.py`]],
  [
    'annotate.ts',
    async () => {
      await compile(['annotate.ts'], { module: 'nodenext', lib: ['es2022'], types: ['node'] });
      return ['node', `${app}/annotate.js`];
    },
  ],
])('%s is short, and publishes the picture with its box, also after a replug', async (file, build) => {
  const { gateway } = world;
  expect(readFileSync(`${app}/${file}`, 'utf8').split('\n').length).toBeLessThan(40);
  const spotAt = (left) => (x, y) =>
    x > left && x < left + 0.01 && y > 0.5 && y < 0.52 ? [255, 255, 255] : [0, 0, 120];
  const size = { format: 'BGRx', width: 1280, height: 720, fps: 0 };
  const camera = await plugIn(world, { ...size, colourAt: spotAt(0.25) });
  const { token } = await gateway.issue(['camera', 'publish']);
  const [command, script] = await build();
  const env = { ...process.env, PIPEGLASS_URL: gateway.origin, PIPEGLASS_TOKEN: token };
  const program = closeAfterTest(start(command, [script, camera.id], env));
  closeAfterTest({ close: () => gateway.remove('/publish/annotated') });
  const hasBoxAt = (left) => async () => {
    expect(program.hasEnded, program.stderr).toBe(false);
    if (!(await gateway.sources()).some(({ id, online }) => id === 'published-annotated' && online)) return false;
    const picture = await gateway.snapshot('published-annotated');
    const seen = [pixelAt(picture, left - 36 / 1280, 0.5), pixelAt(picture, 0.5, 0.1)];
    return distance(seen, [255, 0, 0, 0, 0, 120]) < 8;
  };
  await until('the box', hasBoxAt(0.25));
  camera.close();
  await plugIn(world, { ...size, name: camera.name, colourAt: spotAt(0.75) });
  await until('the box in its new place', hasBoxAt(0.75));
});

test('a strict React app builds, renders on a server, and plays on through its tokens', async () => {
  const { gateway } = world;
  // The same code is checked against the first package's types too.
  mkdirSync(`${app}/first`, { recursive: true });
  await run('ln', ['-sfn', `${prefix}/lib/node_modules/pipeglass`, `${app}/node_modules/pipeglass`]);
  for (const file of ['main.tsx', 'camera.tsx'])
    writeFileSync(
      `${app}/first/${file}`,
      readFileSync(`${app}/${file}`, 'utf8').replaceAll('pipeglass-client', 'pipeglass'),
    );
  for (const main of ['main.tsx', 'first/main.tsx']) await compile([main], { ...IN_BROWSER, preserveSymlinks: true });
  const render = `import 'pipeglass/player'; import 'pipeglass-client/player'; import { createElement } from 'react';
    import { renderToString } from 'react-dom/server'; console.log(renderToString(createElement('pipeglass-player', { src: 'x' })));`;
  expect(await inApp('node', '--input-type=module', '-e', render)).toBe(
    '<pipeglass-player src="x"></pipeglass-player>\n',
  );
  writeFileSync(`${app}/index.html`, '<script type="module" src="./main.tsx"></script>');
  await inApp('env', 'NODE_ENV=production', resolve('node_modules/.bin/vite'), 'build', '--assetsDir', '.');

  const { id } = await plugIn(world);
  await gateway.snapshot(id);
  const server = await gateway.issue(['share', 'camera']);
  const [bundle] = readdirSync(`${app}/dist`).filter((name) => name.endsWith('.js'));
  const page = await newPage();
  const links = [];
  await page.route('**/app.js', (route) => route.fulfill({ path: `${app}/dist/${bundle}` }));
  await page.route('**/token', async (route) => {
    links.push(await gateway.as(server).post('/shares', { source: id, expiresIn: links.length > 0 ? 600 : 8 }));
    await route.fulfill({ body: links.at(-1).token });
  });
  const port = await serveSite('<body><script type="module" src="/app.js"></script>');
  await page.goto(`http://127.0.0.1:${port}/?src=${gateway.origin}/api/v1/sources/${id}`);
  await playsBy(page);
  const [session] = await gateway.sessionsOf(id);
  await until('the first token to expire', async () => (await gateway.as(links[0]).api('/me')).status === 401);
  await expectCard(page, '320x180');
  expect(await gateway.sessionsOf(id)).toMatchObject([{ id: session.id, token: { id: links[1].id } }]);
  expect(await page.content()).not.toContain(links[1].token);

  await gateway.remove(`/tokens/${server.id}`);
  await expectText(page.locator('figcaption'), 'denied: revoked');
});

test('a generator makes named types and operations of the OpenAPI document', async () => {
  writeFileSync(`${app}/openapi.json`, JSON.stringify(await world.gateway.json('/openapi.json')));
  await inApp('node_modules/.bin/openapi-typescript', 'openapi.json', '--output', 'api.d.ts');
  const [source] = await world.gateway.sources();
  writeFileSync(
    `${app}/generated.ts`,
    `import type { components, operations } from './api.d.ts';
    const source: components['schemas']['Source'] = ${JSON.stringify(source)};
    export const list: operations['listSources']['responses'][200]['content']['application/json'] = { sources: [source] };
    export const time: operations['getFrame']['responses'][200]['headers']['X-Frame-Time'] = 1;
    // @ts-expect-error
    export const token: components['schemas']['NewToken'] = { name: 'a', scopes: ['cameras'] };`,
  );
  expect(await compile(['generated.ts'], IN_BROWSER)).toBe('');
});
