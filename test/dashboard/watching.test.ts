// What a source's page shows is what the box does.
import { expect, test } from 'vitest';
import { earOf, expectCard, expectText, playsBy, serveSite } from '../support/browser.ts';
import { plugIn, startCamera } from '../support/camera.ts';
import { openTab, press, review, useDashboard } from '../support/dashboard.ts';
import { allowFaults } from '../support/fault-watch.ts';
import { useGateway, useRestarts } from '../support/gateway.ts';
import { closeAfterTest } from '../support/processes.ts';
import { plugInMicrophone } from '../support/sound.ts';
import { expectToHear } from '../support/tones.ts';

const world = useGateway();
const open = useDashboard(world);

const menu = (page, name) => page.getByLabel(name, { exact: true });
const chosenIn = (page, name) => menu(page, name).evaluate(({ selectedOptions }) => selectedOptions[0]?.text);
const embedding = ({ origin }, id, token) =>
  serveSite(`<script src="${origin}/pipeglass-player.js"></script>
    <pipeglass-player src="${origin}/api/v1/sources/${id}" token="${token}" controls></pipeglass-player>`);

/** The ear belongs to one connection of the player's. */
async function unmutedEar(page) {
  await press(page, 'Unmute');
  return earOf(page);
}

test("an embedded player follows the Sound menu, which says what is stored, and a snippet's TOKEN is explained", async () => {
  const { gateway } = world;
  const [camera, microphone] = [await plugIn(world), await plugInMicrophone(world, [440, 0])];
  const page = await open(`sources/${camera.id}`);
  const site = await openTab(page, `http://localhost:${await embedding(gateway, camera.id, gateway.signInToken)}`);
  await playsBy(site);
  expect([await chosenIn(page, 'Sound'), await chosenIn(page, 'Mode')]).toEqual([
    'Automatic (none)',
    'Automatic (320×180, 30 fps, YUY2)',
  ]);
  await menu(page, 'Sound').selectOption(microphone.name);
  const ear = await unmutedEar(site);
  await expectToHear(ear, [[440], []]);
  await menu(page, 'Sound').selectOption('None');
  await expectToHear(ear, [[], []]);
  await expectCard(site, '320x180');

  await menu(page, 'Mode').selectOption({ index: 1 });
  await expect.poll(async () => (await gateway.source(camera.id)).chosenMode).toMatchObject({ width: 320 });
  for (const name of ['Mode', 'Sound']) await menu(page, name).selectOption({ index: 0 });
  await expect.poll(() => gateway.source(camera.id)).toMatchObject({ chosenMode: null, chosenAudio: null });
  await expect.poll(() => chosenIn(page, 'Sound')).toBe('Automatic (none)');

  await site.goto(`http://localhost:${await embedding(gateway, camera.id, 'TOKEN')}`);
  await expectText(site.getByRole('status'), 'A token is needed here');
});

test('MJPEG has qualities, MSE can be chosen, and Enter keeps the focus in a field', async () => {
  const camera = await plugIn(world, { width: 640, height: 360 });
  const page = await open(`sources/${camera.id}`);
  await menu(page, 'Connection').selectOption('MJPEG');
  await menu(page, 'Quality').selectOption('Low');
  await playsBy(page, 'MJPEG');
  await expectCard(page, '256x144');
  await menu(page, 'Connection').selectOption('MSE');
  await playsBy(page, 'MSE');
  await expectCard(page, '256x144');
  for (const [name, saved] of [
    ['Name', { label: 'Porch' }],
    ['Text in the picture', { overlay: { text: 'Porch' } }],
  ]) {
    await menu(page, name).fill('Porch');
    await page.keyboard.press('Enter');
    await expect.poll(() => world.gateway.source(camera.id)).toMatchObject(saved);
    await page.getByRole('heading', { name: 'Porch' }).waitFor();
    expect(await menu(page, name).evaluate((field) => field === document.activeElement)).toBe(true);
  }
});

test("a restart keeps the viewer's choices, also if the camera is listed late", async () => {
  const restart = useRestarts(world);
  const own = { host: world.host, gateway: await restart() };
  const camera = await plugIn(own, { width: 640, height: 360 });
  const page = await open(`sources/${camera.id}`, own.gateway);
  await menu(page, 'Quality').selectOption('Low');
  await press(page, 'Statistics');

  await own.gateway.close();
  await camera.close();
  await restart();
  await expectText(page.getByRole('status'), 'not here now');
  closeAfterTest(startCamera(world.host, { name: camera.name, width: 640, height: 360 }));
  await playsBy(page);
  await expectCard(page, '256x144');
  await page.getByRole('region', { name: 'Statistics' }).waitFor();
});

test("a restart keeps the viewer's choices, also if the camera is offline and its sound is away", async () => {
  const restart = useRestarts(world);
  const own = { host: world.host, gateway: await restart() };
  const [camera, microphone] = [await plugIn(own, { width: 640, height: 360 }), await plugInMicrophone(own, [440, 0])];
  await own.gateway.ok(`/sources/${camera.id}`, { method: 'PATCH', json: { audio: microphone.id } });
  const page = await open(`sources/${camera.id}`, own.gateway);
  await menu(page, 'Quality').selectOption('Low');
  await press(page, 'Unmute');
  await press(page, 'Statistics');

  await own.gateway.close();
  await Promise.all([microphone.close(), camera.close()]);
  own.gateway = await restart();
  await expectText(page.getByRole('status'), 'Offline');
  await page.getByRole('alert').waitFor({ state: 'detached' });
  closeAfterTest(startCamera(world.host, { name: camera.name, width: 640, height: 360 }));
  await playsBy(page);
  await expectCard(page, '256x144');
  await expectText(page.locator('main'), `Its sound, ${microphone.id}, is away`);
  expect(await chosenIn(page, 'Sound')).toBe(`${microphone.id} (not here now)`);
  await review(page, 'sound-away');

  await plugInMicrophone(own, [440, 0], { name: microphone.name });
  await expect
    .poll(() => page.locator('video').evaluate(({ srcObject }) => srcObject?.getAudioTracks().length))
    .toBe(1);
  await expectToHear(earOf(page), [[440], []]);
  expect(await page.locator('video').evaluate(({ muted }) => muted)).toBe(false);
  await page.getByRole('region', { name: 'Statistics' }).waitFor();
});

test('a gateway that hangs gets a banner, and no claim that it captures', async () => {
  allowFaults(/stall/);
  const { pid } = world.gateway.program;
  const page = await open(`sources/${(await plugIn(world)).id}`);
  await expectText(page.locator('main'), '1 watching');
  process.kill(pid, 'SIGSTOP');
  closeAfterTest({ close: () => process.kill(pid, 'SIGCONT') });
  await expectText(page.getByRole('alert'), 'does not answer');
  expect(await page.locator('main').innerText()).not.toMatch(/Capturing|watching|Sent to/);
  await page.screenshot({ path: 'test-results/hung.png' });
  process.kill(pid, 'SIGCONT');
  await page.getByRole('alert').waitFor({ state: 'detached' });
  await playsBy(page);
  await expectCard(page, '320x180');
});
