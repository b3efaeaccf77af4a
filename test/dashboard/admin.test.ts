// Access, publishing and relays.

import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { expectCard, expectText } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { encodeCard } from '../support/coded.ts';
import { press, review, useDashboard } from '../support/dashboard.ts';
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
  const speakers = await addSpeakers(world);
  const page = await open('publish');
  await page.getByLabel('Name on the box').fill('desk');
  await press(page, 'Start publishing');
  await page.getByLabel('Play on the box').selectOption(speakers.name);
  const { all } = await listen(gateway, speakers.id);
  await expect.poll(() => peakOf(all()[0])).toBeGreaterThan(0.02);
  await review(page, 'publish');

  await page.getByRole('link', { name: '320×180' }).click();
  await page.locator('pipeglass-player').waitFor();
  await expectCard(page, '320x180');
  await page.getByRole('link', { name: 'Publishing' }).click();
  await press(page, 'Stop publishing');
  await expect.poll(() => gateway.publication('desk')).toBe(undefined);

  await press(page, 'Start publishing');
  await gateway.findSource('published-browser');
  await gateway.remove('/publish/browser');
  await expectText(page.getByRole('alert'), 'Publishing has stopped');
});

test('a relay is made, goes live and is removed; a bad URL is explained', async () => {
  const { gateway } = world;
  const camera = await plugIn(world);
  const page = await open('relays');
  await expectText(page.locator('main'), 'No relays');
  await press(page, 'New relay');
  await page.getByLabel('Source', { exact: true }).selectOption(camera.name);
  await page.getByLabel('Bearer token').fill((await gateway.issue(['publish'])).token);
  await page.getByLabel('WHIP URL').fill('rtmp://127.0.0.1/live');
  await press(page, 'Start the relay');
  await expectText(page.getByRole('alert'), 'http');
  await review(page, 'new-relay');
  await page.getByLabel('Name').fill('Loop');
  await page.getByLabel('WHIP URL').fill(`${gateway.origin}/api/v1/publish/loop/whip`);
  await press(page, 'Start the relay');
  await expectText(page.getByRole('row', { name: /Loop/ }), 'Live');
  await gateway.findSource('published-loop');
  await review(page, 'relays');
  await press(page, 'Remove Loop');
  await confirm(page, 'Remove');
  await expectText(page.locator('main'), 'No relays');
  expect((await gateway.json('/relays')).relays).toEqual([]);
});
