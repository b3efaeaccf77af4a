// Sources that are offline or declared, and tokens that show only a status.
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { expectText } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { press, review, useDashboard } from '../support/dashboard.ts';
import { change } from '../support/edits.ts';
import { useGateway, useRestarts } from '../support/gateway.ts';

const world = useGateway();
const open = useDashboard(world);

test('a dead camera is listed until it is forgotten, and what the file declares cannot be changed', async () => {
  const file = `${world.host.folder}/box.yaml`;
  writeFileSync(
    file,
    `sources: { door: { label: Front door, rotate: 180, keep-on: true } }
tokens: [{ name: Prometheus, scopes: status, secret-sha256: ${'a'.repeat(64)} }]`,
  );
  const restart = useRestarts(world, ['--config', file]);
  let gateway = await restart();
  const [dead] = [await plugIn({ ...world, gateway }), await plugIn({ ...world, gateway }, { name: 'door' })];
  await change(gateway, dead.id, { label: 'Yard' });
  dead.close();
  gateway = await restart();

  const page = await open('', gateway);
  await expectText(page.getByRole('listitem', { name: 'Yard' }), 'Offline');
  await page.getByRole('link', { name: 'Yard' }).click();
  await press(page, 'Forget Yard');
  await review(page, 'forget');
  await page.getByRole('dialog').getByRole('button', { name: 'Forget', exact: true }).click();
  await page.getByRole('link', { name: 'Front door' }).click();
  expect((await gateway.sources()).map(({ id }) => id)).toEqual(['door']);

  await expectText(page.locator('main'), 'changed only there: label, rotate, keepOn');
  const controls = [page.getByLabel('Name'), page.getByLabel('Keep it on'), page.getByRole('button', { name: 'Turn' })];
  expect(await Promise.all([...controls, page.getByLabel('Bitrate')].map((each) => each.isDisabled()))).toEqual([
    true,
    true,
    true,
    false,
  ]);
  await review(page, 'declared');
  await page.goto(`${gateway.origin}/#/access/tokens`);
  await expectText(page.getByRole('row', { name: /Prometheus/ }), 'In the config file');
  expect(await page.getByRole('button', { name: /Revoke/ }).count()).toBe(0);

  const monitor = await open('sources/door', gateway.as(await gateway.issue(['status'])));
  await expectText(monitor.locator('main'), 'Your token shows only its status');
  await review(monitor, 'status-only');
});
