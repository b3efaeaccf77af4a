import { expect, test } from 'vitest';
import { expectCard, expectLeftOnlyTone, expectText, playsBy } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { press, review, useDashboard } from '../support/dashboard.ts';
import { expectDemoPlays } from '../support/demo.ts';
import { ADMIN, connectTo, startGateway, useGateway } from '../support/gateway.ts';
import { objectWith } from '../support/graph.ts';
import { createHost } from '../support/pipewire.ts';
import { closeAfterTest, start } from '../support/processes.ts';
import { plugInMicrophone } from '../support/sound.ts';

const world = useGateway();

const open = useDashboard(world);

test('`npm start` prints a URL where the demo camera plays with its tone, and the page asks no other host', async () => {
  const { env } = closeAfterTest(createHost());
  const gateway = closeAfterTest(await connectTo(start('npm', ['start'], env)));
  expect([gateway.origin, gateway.rtcPort]).toEqual(['http://127.0.0.1:8420', 8421]);
  expect(gateway.program.stderr, 'set-up is skipped when it is done').not.toMatch(/Installing|Building/);

  const page = await open('', { signInUrl: 'about:blank' });
  const [origins, errors] = [new Set(), []];
  page.on('request', (request) => origins.add(new URL(request.url()).origin));
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  await page.goto(gateway.signInUrl);
  expect(page.url()).toBe(`${gateway.origin}/`);
  await expectDemoPlays(page);
  await press(page, 'Statistics');
  await expectText(page.getByRole('region', { name: 'Statistics' }), 'bit/s');
  await review(page, 'demo');
  for (const name of ['Sources', 'Graph', 'Access', 'Publish', 'Relays', 'API']) {
    await page.getByRole('link', { name, exact: true }).click();
    await expect.poll(() => page.title()).toBe(`${name} · Pipeglass`);
  }
  expect([[...origins], errors]).toEqual([[gateway.origin], []]);
});

test('a camera appears live, plays with a click, and resumes after a replug', async () => {
  const page = await open();
  await expectText(page.locator('main'), 'No sources yet');
  await review(page, 'no-sources');
  const camera = await plugIn(world);
  const link = page.getByRole('link', { name: camera.name });
  await link.waitFor();
  expect(camera.sent).toBe(0);

  await link.click();
  await playsBy(page);
  await expectCard(page, '320x180');
  await expectText(page.locator('main'), '1 watching');

  camera.close();
  await expectText(page.getByRole('status'), 'Offline');
  await plugIn(world, { name: camera.name, width: 480, height: 270 });
  await expectCard(page, '480x270');

  await page.goBack();
  await expect.poll(async () => (await world.gateway.source(camera.id)).viewers).toBe(0);
});

test('a microphone plays in stereo with a click', async () => {
  const { name } = await plugInMicrophone(world, [440, 0]);
  const page = await open();
  await page.getByRole('link', { name }).click();
  await playsBy(page);
  await expectLeftOnlyTone(page);
  await review(page, 'microphone');
  expect(await page.locator('video').evaluate(({ muted, paused }) => [muted, paused])).toEqual([false, false]);
});

test('a name stays text in every view, and an unreadable source explains itself', async () => {
  const name = '<img src=x onerror=alert(1)>';
  const { id } = await plugIn(world, { name, format: 'v210' });
  const { id: tokenId } = await world.gateway.issue(['camera'], { name, sources: [id] });
  const relay = await world.gateway.post('/relays', { name, source: id, url: 'http://127.0.0.1:9/whip' });
  const page = await open();
  await page.getByRole('link', { name }).click();
  await expectText(page.getByRole('status'), 'it offers only v210');
  const { serial } = await objectWith(world.gateway, 'Node', 'node.name', name);
  for (const view of ['sources', `sources/${id}`, `graph/${serial}`, 'access/tokens', 'access/audit', 'relays']) {
    await page.goto(`${world.gateway.origin}/#/${view}`);
    await page.reload();
    await expectText(page.locator('main'), name);
    expect(await page.locator('main img').count(), view).toBe(0);
  }
  await Promise.all([`/tokens/${tokenId}`, `/relays/${relay.id}`].map(world.gateway.remove));
});

test('an old link leads to the form, which takes the admin token; signing out ends that', async () => {
  const page = await open('', { signInUrl: `${world.gateway.origin}/signin?token=old` });
  await expectText(page.getByRole('alert'), 'no longer works');
  await page.getByLabel('Token').fill('wrong');
  await page.keyboard.press('Enter');
  await page.getByText('The token is not valid').waitFor();
  await review(page, 'sign-in');
  await page.getByLabel('Token').fill(ADMIN);
  await press(page, 'Sign in');
  await page.getByRole('heading', { name: 'Sources' }).waitFor();
  expect(await page.evaluate(() => document.cookie)).toBe('');
  await page.getByRole('button', { name: 'Sign out' }).click();
  await expectText(page.locator('form'), 'Sign in');
});

test('a limited token shows only what it reaches, until it is revoked', async () => {
  const [camera, issued] = [await plugIn(world), await world.gateway.issue(['camera'])];
  await plugInMicrophone(world, [440, 0]);
  const page = await open('', world.gateway.as(issued));
  const link = page.getByRole('link', { name: camera.name });
  await link.waitFor();
  expect(await page.getByRole('navigation').getByRole('link').allInnerTexts()).toEqual(['Sources', 'Wall', 'API']);
  expect(await page.locator('main').innerText()).not.toMatch(/Microphone|Share a screen|Allow cameras/i);
  await link.click();
  await playsBy(page);
  expect(await page.locator('main').innerText()).not.toMatch(/Share|Settings|Controls/);
  await page.goto(`${world.gateway.origin}/#/graph`);
  await expectText(page.locator('main'), 'It needs the scope graph:read');
  await review(page, 'denied');
  await world.gateway.remove(`/tokens/${issued.id}`);
  await expectText(page.getByRole('alert'), 'was revoked');

  const publisher = await open('', world.gateway.as(await world.gateway.issue(['publish'])));
  await publisher.getByRole('heading', { name: 'Publish', exact: true }).waitFor();
});

test('the theme follows the system until one is chosen, which is kept', async () => {
  const page = await open('', world.gateway, { colorScheme: 'light' });
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  expect(await background()).toBe('rgb(244, 246, 249)');
  await page.getByRole('button', { name: /^Theme/ }).click();
  await page.reload();
  await expect.poll(background).toBe('rgb(13, 17, 23)');
});

test('the reference has every route of the OpenAPI document', async () => {
  const page = await open('api');
  const { paths } = await world.gateway.json('/openapi.json');
  await expect.poll(() => page.locator('summary').count()).toBe(Object.values(paths).flatMap(Object.keys).length);
  await page.getByLabel('Find a route').fill('tokens');
  await page.locator('summary', { hasText: 'POST /api/v1/tokens' }).click();
  for (const text of ['with the scope admin', 'expiresIn?', 'Shown only once'])
    await expectText(page.locator('details[open]'), text);
  await review(page, 'api');
});

test('the page plays on by itself after the gateway restarts', async () => {
  const env = { ...world.host.env, PIPEGLASS_ADMIN_TOKEN: ADMIN };
  const first = closeAfterTest(await startGateway(env));
  const camera = await plugIn({ ...world, gateway: first });
  const page = await open('', { signInUrl: `${first.origin}/signin?token=${ADMIN}` });
  await page.getByRole('link', { name: camera.name }).click();
  await playsBy(page);

  await first.close();
  await expectText(page.getByRole('alert'), 'cannot be reached');
  closeAfterTest(await startGateway(env, ['--listen', new URL(first.origin).host]));
  await playsBy(page);
  await expectCard(page, '320x180');
});
