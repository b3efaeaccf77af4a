import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { expectCard, expectText, playsBy } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { press, review, useDashboard } from '../support/dashboard.ts';
import { ADMIN, useGateway } from '../support/gateway.ts';
import { PROXY, PROXY_SECRET, startWithIdentity } from '../support/identity.ts';
import { startNginx } from '../support/nginx.ts';
import { until } from '../support/processes.ts';
import { offerSdp } from '../support/sdp.ts';

const world = useGateway(['--trust-proxy', '127.0.0.1']);

const open = useDashboard(world);

test('everything works under a sub-path of nginx', async () => {
  const { host, gateway } = world;
  const camera = await plugIn(world);
  const base = await startNginx(host, gateway.origin);
  const page = await open('', { signInUrl: 'about:blank' });
  const strays = [];
  page.on(
    'response',
    (response) => (response.url().startsWith(base) && response.status() < 400) || strays.push(response.url()),
  );
  await page.goto(`${base}signin?token=${ADMIN}`);
  await page.getByRole('link', { name: camera.name }).click();
  await playsBy(page);
  for (const label of ['WebSocket', 'MJPEG']) {
    await page.getByLabel('Connection').selectOption({ label });
    await playsBy(page, label);
    await expectCard(page, '320x180');
  }
  await press(page, 'Share');
  await press(page, 'Make a link');
  await page.goto(await page.getByRole('figure', { name: 'Link' }).locator('code').innerText());
  await playsBy(page);
  expect([page.url().split('#')[0], strays]).toEqual([`${base}watch.html`, []]);
});

test('a publisher behind it gets a whole URL as its Location, which OBS can follow too', async () => {
  const base = await startNginx(world.host, world.gateway.origin);
  const headers = { authorization: `Bearer ${ADMIN}`, 'content-type': 'application/sdp' };
  const endpoint = `${base}api/v1/publish/obs/whip`;
  const response = await fetch(endpoint, { method: 'POST', headers, body: offerSdp({ publishes: true }) });
  const location = response.headers.get('location');
  expect(location.replace(/[\w-]{22}$/, 'ID')).toBe(`${endpoint}/ID`);
  expect((await fetch(location, { method: 'DELETE', headers: { authorization: headers.authorization } })).status).toBe(
    200,
  );
});

test('a user whom nginx has signed in watches for as long as nginx lets their page renew the stream', async () => {
  const { host } = world;
  // The player renews every 5 s, and later on a busy machine.
  const leaseSeconds = 12;
  const roles = [{ user: 'alice', scopes: ['camera'] }];
  const gateway = await startWithIdentity(host, { ...PROXY, lease: `${leaseSeconds}s`, roles });
  const camera = await plugIn({ host, gateway });
  const users = `${host.folder}/users`;
  writeFileSync(users, 'alice:{PLAIN}secret\neve:{PLAIN}secret\n');
  const signIn = `auth_basic Pipeglass; auth_basic_user_file ${users}; proxy_set_header Remote-User $remote_user;
    proxy_set_header Remote-Groups ""; proxy_set_header X-Proxy-Secret ${PROXY_SECRET};`;
  const signInUrl = await startNginx(host, gateway.origin, signIn);
  const as = (username, view) => open(view, { signInUrl }, { httpCredentials: { username, password: 'secret' } });
  await expectText((await as('eve')).getByRole('alert'), 'The user "eve" has no role');

  const page = await as('alice', `sources/${camera.id}`);
  await playsBy(page);
  const [session] = await gateway.sessionsOf(camera.id);
  expect(session).toMatchObject({ transport: 'webrtc', token: { name: 'alice' } });
  await review(page, 'signed-in-by-proxy');
  await until(
    'the first lease to pass',
    () => Date.now() - Date.parse(session.startedAt) > 1000 * (leaseSeconds + 1),
    30_000,
  );
  await expectCard(page, '320x180');
  expect(await gateway.sessionsOf(camera.id)).toMatchObject([{ id: session.id }]);

  writeFileSync(users, '');
  await expect.poll(() => gateway.sessionsOf(camera.id), { timeout: 30_000 }).toEqual([]);
});
