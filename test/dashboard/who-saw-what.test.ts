import { expect, test } from 'vitest';
import { expectText } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { press, review, useDashboard } from '../support/dashboard.ts';
import { useGateway } from '../support/gateway.ts';
import { run } from '../support/processes.ts';

const world = useGateway();
const open = useDashboard(world);

/** The text of a table's rows, without its head. */
const rowsOf = async (page, name) =>
  (await page.getByRole('table', { name }).locator('tbody tr').allInnerTexts()).map((row) => row.replace(/\s+/g, ' '));

test('the audit log names people and deeds, and its filters are in the URL', async () => {
  const { gateway } = world;
  const [door, yard] = [await plugIn(world), await plugIn(world)];
  const links = await Promise.all([door, door].map(({ id }) => gateway.post('/shares', { source: id })));
  expect(links.map(({ name }) => name).sort()).toEqual([`link to ${door.id}`, `link to ${door.id} (2)`]);
  const [gone, taking] = links;
  await gateway.as(gone).socket(`/sources/${door.id}/ws`);
  const page = await open();
  await page.locator('.tile img').waitFor();
  await gateway.remove(`/sessions/${(await gateway.sessionsOf(door.id))[0].id}`);
  await gateway.remove(`/tokens/${gone.id}`);
  await gateway.as(gone).api('/me');
  await gateway.ok(`/sources/${yard.id}`, { method: 'PATCH', json: { label: 'Back yard' } });
  for (let count = 0; count < 5; count++) await gateway.as(taking).snapshot(door.id);

  await page.goto(`${gateway.origin}/#/access/viewers`);
  await expect
    .poll(() => rowsOf(page, 'Pictures and clips'))
    .toEqual([
      expect.stringMatching(/^admin .* \d+ thumbnail/),
      expect.stringContaining(`${taking.name} #${taking.id.slice(0, 4)} · 127.0.0.1 ${door.name} 5 pictures`),
    ]);
  await review(page, 'takers');

  await page.getByRole('link', { name: 'Audit log' }).click();
  const expectRows = (...texts) =>
    expect.poll(() => rowsOf(page, 'Audit log')).toEqual(texts.map((text) => expect.stringContaining(text)));
  await page.getByLabel('Search').fill('ADMIN thumb');
  await expectRows('saw its thumbnail');
  await page.getByLabel('Search').fill('signed');
  await expectRows('signed in to the dashboard');
  await press(page, 'Clear');
  await page.getByLabel('Token', { exact: true }).selectOption(gone.id);
  await page.reload();
  await expectRows(
    `the token was revoked ${gone.name} #`,
    'revoked the token',
    `disconnected the token ${gone.id} (${gone.name}) at 127.0.0.1, which played it over websocket`,
    'played it over websocket',
    'made the token',
  );
  await review(page, 'audit-filtered');
  await press(page, 'Clear');
  await page.getByLabel('Source', { exact: true }).selectOption('Back yard');
  await page.getByLabel('From').fill('2020-01-01T12:00');
  await expectRows('changed its label Back yard');
  await page.getByLabel('Until').fill('2021-01-01T12:00');
  await page.reload();
  await expectText(page.locator('main'), 'Nothing matches');
  expect(await page.getByLabel('Until').inputValue()).toBe('2021-01-01T12:00');
});

test('the form for a token says what it would not reach, which the API still takes', async () => {
  const camera = await plugIn(world);
  const page = await open('access/tokens');
  await press(page, 'New token');
  await page.getByLabel('Name').fill('  ');
  await page.getByText('Only some sources').click();
  for (const label of ['See screens', camera.name]) await page.getByLabel(label).check();
  await press(page, 'Make the token');
  await expectText(page.getByRole('alert'), 'Name needs more than spaces');
  await page.getByLabel('Name').fill('Kiosk');
  await press(page, 'Make the token');
  await expectText(page.getByRole('alert'), `would not reach ${camera.name}: tick “See cameras”`);
  expect(await world.gateway.issue(['screen'], { sources: [camera.id] })).toHaveProperty('token');
});

test('the API page finds pictures and sections, saves its document by name, and has an example that works', async () => {
  const { gateway, host } = world;
  await plugIn(world);
  const page = await open('api');
  const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('openapi.json').first().click()]);
  expect(download.suggestedFilename()).toBe('openapi.json');
  await page.getByLabel('Find a route').fill('portals');
  await page.locator('summary', { hasText: 'POST /api/v1/screencasts/' }).waitFor();
  await page.getByLabel('Find a route').fill('picture');
  await page.locator('summary', { hasText: 'snapshot.png' }).click();
  await expectText(page.locator('details[open]'), 'GET /api/v1/sources lists them');
  await review(page, 'api-example');
  const command = await page.getByRole('figure', { name: 'Example' }).locator('code').innerText();
  const options = { cwd: host.folder, env: { ...host.env, TOKEN: gateway.signInToken } };
  expect(await run('sh', ['-c', `${command} && head -c 4 snapshot.png`], options)).toContain('PNG');
});
