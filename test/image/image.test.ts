// The image that scripts/test-image has built. buildah runs it in this network namespace, with no engine.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { useChromium } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { expectDemoPlays } from '../support/demo.ts';
import { connectTo } from '../support/gateway.ts';
import { createHost } from '../support/pipewire.ts';
import { startDesktopWithUser } from '../support/portal-user.ts';
import { expectCard } from '../support/portals.ts';
import { childrenOf, closeAfterTest, run, start, temporaryFolder, until } from '../support/processes.ts';

const IMAGE = 'localhost/pipeglass-test';
const newPage = useChromium();
let [container, config] = [];

beforeAll(async () => {
  container = (await run('buildah', ['from', IMAGE], { timeout: 120_000 })).trim();
  ({ config } = JSON.parse(await run('buildah', ['inspect', '--type', 'image', IMAGE])).Docker);
}, 180_000);
afterAll(() => run('buildah', ['rm', container], { timeout: 120_000 }), 180_000);

const inContainer = (command, options = []) =>
  closeAfterTest(start('buildah', ['run', ...options, container, '--', ...command]));
const descendantsOf = (pid) => childrenOf(pid).flatMap((child) => [child, ...descendantsOf(child.pid)]);

/** Runs the image's own command on a volume, as an engine would, and stops it as one would. */
async function serve(volume, options = []) {
  await run('chmod', ['1777', volume]);
  const program = inContainer([...config.Entrypoint, ...config.Cmd], ['--volume', `${volume}:/state`, ...options]);
  const gateway = await connectTo(program);
  const { pid } = descendantsOf(program.pid).find(({ name }) => name === 'node');
  const close = () => (program.hasEnded || process.kill(pid, 'SIGTERM')) && program.exited;
  return closeAfterTest({ ...gateway, close });
}

test('it runs as a user, has no compiler, and declares its ports and its volume', async () => {
  const program = inContainer([
    'sh',
    '-c',
    'id -u; for tool in cc gcc clang make npm; do command -v $tool; done; ls /opt/pipeglass/node_modules/.bin; true',
  ]);
  await program.exited;
  expect(program.stdout).toMatch(/^10001\n/);
  expect(program.stdout).not.toMatch(/cc|clang|make|npm|tsc|vite/);
  expect([Object.keys(config.ExposedPorts), Object.keys(config.Volumes)]).toEqual([
    ['8420/tcp', '8421/tcp', '8421/udp'],
    ['/state'],
  ]);
});

test('its demo camera plays in Chromium, the health check follows, and the volume keeps the token', async () => {
  const volume = closeAfterTest(temporaryFolder()).path;
  const health = () => inContainer(config.Healthcheck.Test.slice(1)).exited;
  expect(await health()).not.toBe(0);
  const first = await serve(volume, ['--env', 'PIPEGLASS_RESCAN_DEVICES=true']);
  const page = await newPage();
  await page.goto(first.signInUrl.replace('127.0.0.1', '192.0.2.1'));
  await expectDemoPlays(page);
  expect(await health()).toBe(0);
  const doctor = inContainer(['pipeglass', 'doctor'], ['--volume', `${volume}:/state`]);
  expect(await doctor.exited, doctor.stdout).toBe(0);
  expect(await first.close()).toBe(0);

  expect((await (await serve(volume)).api('/me', { token: first.signInToken })).status).toBe(200);
});

test("as on a desktop, it uses the host's PipeWire through a read-only mount, and outlasts its restart", async () => {
  const host = closeAfterTest(createHost());
  const options = ['--user', String(process.getuid()), '--volume', `${host.folder}:/run/user/desktop:ro`];
  const settings = ['XDG_RUNTIME_DIR=/run/user/desktop', 'PIPEGLASS_PIPEWIRE=host'].flatMap((each) => ['--env', each]);
  const gateway = await serve(closeAfterTest(temporaryFolder()).path, [...options, ...settings]);
  for (const width of [320, 480]) {
    await host.start();
    await until('readiness', gateway.isReady);
    const { id } = await plugIn({ host, gateway }, { name: 'desk', width });
    expect((await gateway.snapshot(id)).width).toBe(width);
    await host.stop();
    await expect.poll(gateway.isReady).toBe(false);
  }
});

test("as the compose file's user, it shares a screen through the portal; with root's group it cannot", async () => {
  const uid = 65_534; // nobody, since D-Bus needs a user that exists
  const { host, user } = await startDesktopWithUser({ uid });
  const compose = parse(readFileSync('docker/compose.desktop.yaml', 'utf8')).services.pipeglass;
  const composed = (await run('sh', ['-c', `echo ${compose.user}`], { env: { DESKTOP_UID: uid } })).trim();
  const desktop = ['--volume', `${host.folder}:/run/user/desktop:ro`, '--env', 'XDG_RUNTIME_DIR=/run/user/desktop'];
  const serveAs = (name) =>
    serve(closeAfterTest(temporaryFolder()).path, ['--user', name, '--cap-drop', 'all', ...desktop]);

  const refused = await serveAs(`${uid}:0`);
  const { id: refusedId } = await refused.post('/screencasts');
  await expect
    .poll(() => refused.json(`/screencasts/${refusedId}`))
    .toMatchObject({ detail: expect.stringContaining('/root') });
  await refused.close();

  const gateway = await serveAs(composed);
  const { id } = await gateway.post('/screencasts');
  await user.share(await user.addScreen());
  await expect.poll(() => gateway.json(`/screencasts/${id}`)).toMatchObject({ state: 'active' });
  await expectCard(gateway, id);
});

test("it has PipeWire's libcamera plugin", async () => {
  expect(await inContainer(['sh', '-c', 'ls /usr/lib/*/spa-0.2/libcamera/libspa-libcamera.so']).exited).toBe(0);
});
