// The real portal and permission store, with GStreamer as another application on the desktop.
import { statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { startCamera } from '../support/camera.ts';
import { press, review, useDashboard } from '../support/dashboard.ts';
import { BIN } from '../support/gateway.ts';
import { refusal } from '../support/graph.ts';
import { desktopTokens, expectCard, setUp, share, storedTokens, watch } from '../support/portals.ts';
import { closeAfterTest, run, until } from '../support/processes.ts';

const open = useDashboard({});

async function startApp({ host }, medium, answer) {
  const file = `${host.folder}/${medium}.raw`;
  const app = closeAfterTest(host.spawn('/usr/bin/python3', 'test/support/devices/portal-app.py', medium, file));
  await answer?.();
  await until("the application's frames", () => statSync(file, { throwIfNoEntry: false })?.size).catch(
    ({ message }) => {
      throw new Error(`${message}: ${app.stderr}`);
    },
  );
  return app;
}

const entriesOf = async ({ gateway }) => (await gateway.json('/portal/permissions')).permissions;

test("an application's camera is listed with what it captures, and revoking it ends that", async () => {
  const world = await setUp({ isSandboxed: false });
  const { gateway, host } = world;
  const camera = startCamera(host, { properties: { 'node.description': 'Desk camera' } });
  await gateway.findSource(camera.name);
  await world.setPermission('devices', 'camera', {
    '': ['yes'],
    'org.example.Chat': ['yes'],
    'org.example.Game': ['no'],
  });
  await world.setPermission('location', 'location', { 'org.example.Maps': ['EXACT', '0'] });
  await startApp(world, 'camera');
  expect(await entriesOf(world)).toMatchObject([
    { app: '', table: 'devices', id: 'camera', permissions: ['yes'], capturing: [{ name: 'Desk camera' }] },
    { app: 'org.example.Chat', capturing: [] },
    { app: 'org.example.Game', permissions: ['no'] },
  ]);
  expect(await refusal(gateway, 'DELETE', '/portal/permissions/devices/camera')).toMatch(/^400 .*app/);
  expect(await refusal(gateway, 'DELETE', '/portal/permissions/devices/camera?app=other')).toMatch(/^404 /);

  const env = { ...host.env, PIPEGLASS_URL: gateway.origin, PIPEGLASS_TOKEN: gateway.signInToken };
  const pipeglass = (...args) => run('node', [BIN, 'permissions', ...args], { env });
  await pipeglass('revoke', 'devices/camera', '--app', 'org.example.Chat');
  expect(await pipeglass('list')).toMatch(/^"" +devices\/camera +yes +Desk camera\norg.example.Game .* no +-\n$/m);

  const page = await open('access/desktop', gateway);
  await page.getByText('Desk camera').waitFor();
  await review(page, 'desktop-permissions');
  await press(page, 'Revoke the camera from Programs with no name');
  await page.getByRole('dialog').getByRole('button', { name: 'Revoke', exact: true }).click();
  await expect.poll(() => camera.isStreaming).toBe(false);
  expect((await world.store('Lookup', 'ss', 'devices', 'camera'))[0]).toEqual({ 'org.example.Game': ['no'] });
  expect((await host.dump('Client')).filter(({ info }) => 'pipewire.access.portal.app_id' in info.props)).toEqual([]);
  expect((await gateway.json('/audit?type=revocation')).entries[0].what).toBe(
    `revoked the desktop's devices/camera from ""`,
  );
});

test("a revoked screen is gone for its application, stays revoked when that quits, and leaves the gateway's own", async () => {
  const world = await setUp({ isSandboxed: false });
  const { gateway, host, user } = world;
  const [ours, theirs] = [await user.addScreen(), await user.addScreen()];
  const { id } = await share(world, [ours]);
  const viewer = await watch(gateway, id);
  const app = await startApp(world, 'screen', () => user.share(theirs));
  const [own] = storedTokens(world);
  const captured = Object.fromEntries(
    (await entriesOf(world)).map((entry) => [entry.id, entry.capturing.map(({ name }) => name)]),
  );
  const other = Object.keys(captured).find((token) => token !== own);
  expect(captured).toEqual({ [own]: [ours.name], [other]: [theirs.name] });

  await gateway.remove(`/portal/permissions/screencast/${other}?app=`);
  await expect.poll(() => host.node(theirs.name)).toBe(undefined);
  await app.close();
  await until('its session to close', () => user.sessions.size === 1);
  await expectCard(gateway, id);
  await expect.poll(() => desktopTokens(world)).toEqual([own]);

  await gateway.remove(`/portal/permissions/screencast/${own}?app=`);
  expect(await viewer.ended).toBe('1008 the source was taken back');
  await expect.poll(() => desktopTokens(world)).toEqual([]);
});

test.each([
  ['the camera', async (gateway) => (await gateway.post('/portal/camera')) && '/portal/camera'],
  ['a screen', async (gateway) => `/screencasts/${(await gateway.post('/screencasts')).id}`],
])('a back end that crashes while it asks for %s is no refusal', async (_, ask) => {
  const world = await setUp();
  const path = await ask(world.gateway);
  await world.user.nextDialog();
  world.bus.disconnect();
  expect((await world.reaches(path, 'failed')).detail).toContain('back end test stopped before it answered');
  expect((await world.gateway.json('/audit?type=refusal')).entries).toEqual([]);
});
