import { expect, test } from 'vitest';
import { expectCard, expectText } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { press, review, useDashboard } from '../support/dashboard.ts';
import { startGateway, useGateway } from '../support/gateway.ts';

const world = useGateway();
const open = useDashboard(world);

const tileOf = (page, { name }) => page.getByRole('listitem', { name, exact: true });
const watched = async () => (await world.gateway.json('/sessions')).sessions.map(({ source }) => source).sort();
const plugInThree = async () => {
  const cameras = [];
  while (cameras.length < 3) cameras.push(await plugIn(world, { width: 1280, height: 720, fps: 7 }));
  return cameras;
};

test('each tile takes the rendition of its size; a click enlarges one and stops the others', async () => {
  const cameras = await plugInThree();
  const page = await open('wall');
  for (const { name } of cameras) await page.getByRole('checkbox', { name, exact: true }).click();
  await page.reload();
  for (const camera of cameras) await expectCard(tileOf(page, camera), '512x288', { states: 2 });
  await review(page, 'wall');

  await page.getByRole('link', { name: 'Fill the screen' }).click();
  await expectCard(tileOf(page, cameras[0]), '808x454', { states: 2 });
  expect(await page.getByRole('list').boundingBox()).toEqual({ x: 0, y: 0, width: 1280, height: 720 });
  await review(page, 'wall-display');
  await press(page, `Enlarge ${cameras[1].name}`);
  await expectCard(tileOf(page, cameras[1]), '1280x720', { states: 2 });
  await expect.poll(watched).toEqual([cameras[1].id]);
  await page.keyboard.press('Escape');
  await expect.poll(watched).toEqual(cameras.map(({ id }) => id).sort());
});

test('a display with a limited link comes back by itself after a restart, and says when its link has ended', async () => {
  const [first, second, other] = [await plugIn(world), await plugIn(world), await plugIn(world)];
  const admin = await open(`wall/${first.id},${second.id}`);
  await press(admin, 'Link for a display');
  await press(admin, 'Make a link');
  const url = await admin.getByRole('figure', { name: 'Link' }).locator('code').innerText();
  await admin.close();
  const [token] = (await world.gateway.json('/tokens')).tokens;
  expect(token).toMatchObject({ scopes: ['camera'], sources: [first.id, second.id], expiresAt: null });

  const display = await open('', { signInUrl: url.replace('#', `,${other.id}#`) });
  const expectBoth = () => Promise.all([first, second].map((camera) => expectCard(tileOf(display, camera), '320x180')));
  await expectBoth();
  await expectText(tileOf(display, other).getByRole('status'), 'not here');

  const { port } = new URL(world.gateway.origin);
  await world.gateway.program.close('SIGKILL');
  await expectText(tileOf(display, first).getByRole('status'), 'cannot be reached');
  world.gateway = await startGateway(world.env, ['--pipewire', 'host', '--listen', `127.0.0.1:${port}`]);
  await expect.poll(watched).toEqual([first.id, second.id].sort());
  await expectBoth();
  expect(other.starts).toBe(0);

  await world.gateway.remove(`/tokens/${token.id}`);
  await expectText(display.getByRole('main'), 'was revoked');
});
