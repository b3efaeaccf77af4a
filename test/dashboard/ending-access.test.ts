// Signing out, disconnecting and revoking, and what a refused token is told.
import { expect, test } from 'vitest';
import { expectCard, expectText, launchChromium, playsBy, WITH_HISTORY_CACHE } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { openTab, press, review, useDashboard, WITH_FAKE_DEVICES } from '../support/dashboard.ts';
import { ADMIN, useGateway, useRestarts } from '../support/gateway.ts';
import { closeAfterTest } from '../support/processes.ts';

const world = useGateway();
const open = useDashboard(world, WITH_FAKE_DEVICES);

const alertOf = (page) => page.getByRole('alert');
const showsForm = (page) => page.getByRole('heading', { name: 'Sign in' }).waitFor();

test.each(['a sign-in', 'a cookie of release 0.1.0'])('signing out of %s stops every tab', async (way) => {
  const { gateway } = world;
  const camera = await plugIn(world);
  const page = await open('', way === 'a sign-in' ? gateway : { signInUrl: 'about:blank' });
  if (way !== 'a sign-in') {
    await page.context().addCookies([{ name: 'pipeglass_token', value: ADMIN, url: gateway.origin }]);
    await page.goto(gateway.origin);
  }
  const tabs = [];
  for (const view of [`sources/${camera.id}`, 'access/viewers', 'publish', '../wall.html'])
    tabs.push(await openTab(page, `${gateway.origin}/${view.endsWith('.html') ? '' : '#/'}${view}`));
  const [watching, viewers, publishing, wall] = tabs;
  await publishing.evaluate(() => {
    const { mediaDevices } = navigator;
    const getUserMedia = mediaDevices.getUserMedia.bind(mediaDevices);
    mediaDevices.getUserMedia = async (wanted) => Object.assign(window, { sent: await getUserMedia(wanted) }).sent;
  });
  await press(publishing, 'Start publishing');
  await Promise.all([playsBy(watching), gateway.findSource('published-browser')]);

  await press(page, 'Sign out');
  for (const tab of [page, watching, viewers, publishing]) await showsForm(tab);
  await expectText(alertOf(watching), 'You are signed out');
  await expectText(wall.getByRole('status'), 'Sign in to the dashboard');
  expect(await publishing.evaluate(() => sent.getTracks().map(({ readyState }) => readyState))).toEqual([
    'ended',
    'ended',
  ]);
  await expect.poll(async () => (await gateway.json('/sessions')).sessions).toEqual([]);
  // With the old cookie the gateway cannot end a publication, which then waits for its sender as after a reload.
  if (way === 'a sign-in') expect(await gateway.publication('browser')).toBe(undefined);
  else await expect.poll(() => gateway.publication('browser')).toMatchObject({ state: 'waiting' });
});

test("Back shows nothing of a page that had a token's secret", async () => {
  // Playwright loses track of a page that comes out of that cache, so this browser is closed as a whole.
  const context = await closeAfterTest(await launchChromium(undefined, [WITH_HISTORY_CACHE])).newContext();
  await context.addInitScript(() => {
    function note({ persisted }) {
      const secret = document.body.textContent.match(/pg_\S+/) ?? '';
      localStorage.shown = `${localStorage.shown ?? ''}${persisted ? 'restored' : 'loaded'}${secret};`;
    }
    if (location.pathname === '/' && !location.search) addEventListener('pageshow', note);
  });
  const page = await context.newPage();
  await page.goto(`${world.gateway.signInUrl}#/access/tokens`);
  await press(page, 'New token');
  await page.getByLabel('Name').fill('Secret');
  await page.getByLabel('See cameras').check();
  await press(page, 'Make the token');
  await page.getByRole('figure', { name: 'Token' }).waitFor();
  await page.goto(`${world.gateway.origin}/?again`);
  await press(page, 'Sign out');
  await showsForm(page);
  const witness = await openTab(page, `${world.gateway.origin}/healthz`);
  await page.evaluate(() => history.back());
  await expect.poll(() => witness.evaluate(() => localStorage.shown)).toBe('loaded;restored;loaded;');
});

test('a viewer stays disconnected over MJPEG, and a double click disconnects one', async () => {
  const { gateway } = world;
  const camera = await plugIn(world);
  const guest = await open(`sources/${camera.id}`, gateway.as(await gateway.issue(['camera'], { name: 'Guest' })));
  await guest.getByLabel('Connection').selectOption('MJPEG');
  await playsBy(guest, 'MJPEG');
  await expect.poll(async () => (await gateway.sessionsOf(camera.id)).length).toBe(1);
  const other = await gateway.socket(`/sources/${camera.id}/ws`);
  const page = await open('access/viewers');
  const { x, y } = await page.getByRole('button', { name: 'Disconnect Guest' }).boundingBox();
  await page.mouse.move(x + 10, y + 10);
  for (const clickCount of [1, 2]) {
    await page.mouse.down({ clickCount });
    await page.mouse.up({ clickCount });
    await page.getByRole('row', { name: /Guest/ }).waitFor({ state: 'detached' });
  }
  await expectText(guest.getByRole('status'), 'An admin disconnected this player');
  expect([(await gateway.sessionsOf(camera.id)).length, other.readyState, await alertOf(page).count()]).toEqual([
    1, 1, 0,
  ]);
  await press(guest, 'Play again');
  await expectCard(guest, '320x180');
});

test('revoking a link closes its picture-in-picture, and a link that is cut short says so', async () => {
  const { gateway } = world;
  const { id, url } = await gateway.post('/shares', { source: (await plugIn(world)).id });
  const page = await open('', { signInUrl: url });
  const floats = () => page.evaluate(() => document.pictureInPictureElement !== null);
  await playsBy(page);
  await page.locator('video').hover();
  await press(page, 'Picture in picture');
  await expect.poll(floats).toBe(true);
  await gateway.remove(`/tokens/${id}`);
  await expectText(page.getByRole('status'), 'was revoked');
  await expect.poll(floats).toBe(false);

  for (const cut of [url.slice(0, -5), url.split('#')[0]])
    await expectText((await openTab(page, cut)).getByRole('status'), 'This link was cut short');
});

test('each dead token says which it is, also after a restart, and a live sign-in outlasts that', async () => {
  const restart = useRestarts(world);
  const before = await restart();
  const [brief, revoked] = [await before.issue(['camera'], { expiresIn: 3 }), await before.issue(['camera'])];
  const late = await open('', { signInUrl: 'about:blank' });
  await late.request.get(before.as(brief).signInUrl);
  const admin = await open('', before);
  await admin.getByRole('heading', { name: 'Sources' }).waitFor();
  await before.remove(`/tokens/${revoked.id}`);
  await expect.poll(async () => (await before.as(brief).api('/me')).status).toBe(401);

  const gateway = await restart();
  await late.goto(gateway.origin);
  await expectText(alertOf(late), 'Your token has expired');
  for (const [token, words] of [
    [brief.token, 'That sign-in link has expired'],
    [revoked.token, 'That sign-in link was revoked'],
    [gateway.signInToken.slice(0, 30), 'That sign-in link was cut short'],
    [before.signInToken, 'open the one from its latest start'],
  ]) {
    await late.goto(`${gateway.origin}/signin?token=${token}`);
    await expectText(alertOf(late), words);
  }
  await admin.goto(gateway.as(revoked).signInUrl);
  await expectText(alertOf(admin), 'was revoked. Ask for a new one. You are still signed in as admin.');
  await review(admin, 'dead-link');
  await admin.getByRole('link', { name: 'Dismiss' }).click();
  await alertOf(admin).waitFor({ state: 'detached' });
});

test('the form takes a whole link, and two gateways on one host keep their own sign-ins', async () => {
  const other = await useRestarts(world)();
  const page = await open('', { signInUrl: `${other.origin}/signin` });
  await page.getByLabel('Token').fill('   ');
  await press(page, 'Sign in');
  await expectText(alertOf(page), 'Token needs more than spaces');
  await page.getByLabel('Token').fill(other.signInUrl);
  await press(page, 'Sign in');
  await page.getByRole('heading', { name: 'Sources' }).waitFor();

  const tab = await openTab(page, world.gateway.signInUrl);
  await press(tab, 'Sign out');
  await showsForm(tab);
  await page.reload();
  await page.getByRole('heading', { name: 'Sources' }).waitFor();
});
