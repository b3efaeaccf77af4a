// Access, publishing and relays.

import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { expectCard, expectText } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { encodeCard } from '../support/coded.ts';
import { press, review, useDashboard } from '../support/dashboard.ts';
import { allowFaults } from '../support/fault-watch.ts';
import { startFront } from '../support/front.ts';
import { useGateway } from '../support/gateway.ts';
import { addSpeakers, listen } from '../support/sound.ts';
import { peakOf } from '../support/tones.ts';

const world = useGateway();
const card = `${world.host.folder}/card.y4m`;
writeFileSync(card, encodeCard({ width: 320, height: 180 }, '-pix_fmt yuv420p -f yuv4mpegpipe'));
const open = useDashboard(world, [
  '--use-fake-ui-for-media-stream',
  '--use-fake-device-for-media-stream',
  `--use-file-for-fake-video-capture=${card}`,
]);

const confirm = (page, verb) => press(page.getByRole('dialog'), verb);

test('a token is made, its viewer is disconnected, it is revoked, and the audit log has all of that', async () => {
  const camera = await plugIn(world);
  const page = await open('access');
  await expectText(page.locator('main'), 'Nobody is watching');
  const tab = (name) => page.getByRole('link', { name, exact: true }).click();
  await tab('Tokens');
  await press(page, 'New token');
  await page.getByLabel('Name').fill('Door display');
  await page.getByText('Only some sources').click();
  for (const label of ['See cameras', 'Read the graph', camera.name]) await page.getByLabel(label).check();
  await press(page, 'Make the token');
  await expectText(page.getByRole('alert'), 'cannot narrow the scope graph:read');
  await review(page, 'new-token');
  await page.getByLabel('Read the graph').uncheck();
  await press(page, 'Make the token');
  const holder = world.gateway.as({
    token: await page.getByRole('figure', { name: 'Token' }).locator('code').innerText(),
  });
  expect(await holder.json('/me')).toMatchObject({
    name: 'Door display',
    scopes: ['camera'],
    sources: [camera.id],
    expiresAt: null,
  });
  await press(page, 'Close');
  await review(page, 'tokens');

  const socket = await holder.socket(`/sources/${camera.id}/ws`);
  await tab('Viewers');
  await expect
    .poll(() => page.getByRole('row', { name: /Door display/ }).innerText())
    .toMatch(/WebSocket\s+[1-9]\d* kbit/);
  await review(page, 'viewers');
  await press(page, 'Disconnect Door display');
  expect(await socket.ended).toBe('1008 an admin ended the session');

  await tab('Tokens');
  await press(page, 'Revoke Door display');
  await confirm(page, 'Revoke');
  await expectText(page.locator('main'), "No tokens but the admin's");
  expect((await holder.api('/me')).status).toBe(401);

  await tab('Audit log');
  for (const type of ['grant', 'view', 'revocation', 'refusal'])
    await page.getByRole('cell', { name: type, exact: true }).first().waitFor();
  await review(page, 'audit');
  await page.getByLabel('Show').selectOption('Grants');
  await expect.poll(() => page.getByRole('row').count()).toBe(2);
});

test("this browser's camera becomes the box's, also while another view shows, and talks back", async () => {
  const { gateway } = world;
  const [wrong, speakers] = [await addSpeakers(world), await addSpeakers(world)];
  const page = await open('publish');
  await page.getByLabel('Name on the box').fill('desk');
  await press(page, 'Start publishing');
  // The first choice is slow on its way, and must not overtake the second.
  const delays = [300];
  await page.route('**/publish/desk', (route) => sleep(delays.shift() ?? 0).then(() => route.continue()));
  for (const { name } of [wrong, speakers]) await page.getByLabel('Play on the box').selectOption(name);
  const { all } = await listen(gateway, speakers.id);
  await expect.poll(() => peakOf(all()[0])).toBeGreaterThan(0.02);
  expect(await world.host.run('pw-link', '--links')).not.toContain(`${wrong.name}:`);
  await review(page, 'publish');

  await page.getByRole('link', { name: '320×180' }).click();
  await page.locator('pipeglass-player').waitFor();
  await expectCard(page, '320x180');
  await page.getByRole('link', { name: 'Publishing' }).click();
  await press(page, 'Stop publishing');
  await expect.poll(() => gateway.publication('desk')).toBe(undefined);

  await press(page, 'Start publishing');
  await gateway.findSource('published-browser');
  await page.reload();
  await expect.poll(() => gateway.publication('browser')).toMatchObject({ state: 'waiting' });
  await page.getByLabel('Camera', { exact: true }).selectOption('None');
  await press(page, 'Start publishing');
  await expect.poll(() => gateway.publication('browser')).toMatchObject({ state: 'live', camera: null, size: null });
  await expect.poll(() => gateway.source('published-browser')).toMatchObject({ online: false });
  expect((await gateway.api('/publish/browser?session=of-an-earlier-sender', { method: 'DELETE' })).status).toBe(404);
  await gateway.remove('/publish/browser');
  await expectText(page.getByRole('alert'), 'Publishing has stopped');
});

test('a relay is made, explains its failures, is mended, goes live and is removed', async () => {
  allowFaults(/a relay is down/);
  const { gateway } = world;
  const camera = await plugIn(world);
  const page = await open('relays');
  await expectText(page.locator('main'), 'No relays');
  await press(page, 'New relay');
  const source = page.getByLabel('Source', { exact: true });
  expect([await source.inputValue(), await source.innerText()]).toEqual([
    camera.id,
    expect.stringContaining('camera0 (offline)'),
  ]);
  await page.getByLabel('Bearer token').fill('mistyped');
  await page.getByLabel('WHIP URL').fill('rtmp://127.0.0.1/live');
  await press(page, 'Start the relay');
  await expectText(page.getByRole('alert'), 'http');
  await review(page, 'new-relay');
  await page.getByLabel('Name').fill('Loop');
  const site = await startFront(({ url }) => [200, {}, `<html>Welcome to ${url}</html>`]);
  await page.getByLabel('WHIP URL').fill(`${site.url}?token=a-secret-in-the-url`);
  await press(page, 'Start the relay');
  const row = page.getByRole('row', { name: /Loop/ });
  await expectText(row, 'answers, but not as a WHIP endpoint');
  expect(await row.innerText()).not.toContain('<html>');
  await row.getByText('What came back').click();
  await expectText(row, '<html>');
  expect(await row.innerText()).not.toContain('a-secret');
  await review(page, 'relay-problem');

  async function edit(label, value) {
    await press(page, 'Edit Loop');
    await page.getByLabel(label).fill(value);
    await press(page, 'Save, and connect anew');
  }
  const url = `${gateway.origin}/api/v1/publish/loop/whip`;
  await edit('WHIP URL', url.replace('http', 'https'));
  await expectText(row, 'does not speak HTTPS');
  await edit('WHIP URL', url);
  await expectText(row, 'did not accept the token');
  await edit('Bearer token', (await gateway.issue(['publish'])).token);
  await expectText(row, 'Live');
  expect(await row.innerText()).not.toContain('token');
  await gateway.findSource('published-loop');
  await review(page, 'relays');
  await press(page, 'Remove Loop');
  await confirm(page, 'Remove');
  await expectText(page.locator('main'), 'No relays');
  expect((await gateway.json('/relays')).relays).toEqual([]);
});
