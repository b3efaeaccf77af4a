import { expect, test } from 'vitest';
import { expectCard, playsBy } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { press, useDashboard } from '../support/dashboard.ts';
import { ADMIN, useGateway } from '../support/gateway.ts';
import { startNginx } from '../support/nginx.ts';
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
