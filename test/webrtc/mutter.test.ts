import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { Variant } from 'dbus-next';
import { expect, test } from 'vitest';
import { expectCard, expectText, nextFrame, playsBy, useChromium } from '../support/browser.ts';
import { startCamera } from '../support/camera.ts';
import { distance, pixelAt } from '../support/card.ts';
import { review } from '../support/dashboard.ts';
import { startDesktop } from '../support/desktop.ts';
import { startGateway } from '../support/gateway.ts';
import { startDesktopWithUser } from '../support/portal-user.ts';
import { closeAfterTest, start, until } from '../support/processes.ts';

const newPage = useChromium();
const startWithPortals = async ({ env }) => closeAfterTest(await startGateway(env, ['--pipewire', 'portal']));

/** What an earlier answer in GNOME's dialog leaves behind, on the desktop and in the gateway's state. */
async function rememberMonitor({ host, setPermission }) {
  const [id, restoreToken] = ['screen-0a1b2c3d', randomUUID()];
  const monitors = [[0, 1, new Variant('s', 'MetaVendor:MetaVirtualMonitor:0x00')]];
  const data = new Variant('(suv)', ['GNOME', 1, new Variant('(xxa(uuv))', [1n, 1n, monitors])]);
  await setPermission('screencast', restoreToken, { '': ['yes'] }, data);
  const folder = `${host.folder}/state/pipeglass/screencasts`;
  mkdirSync(folder, { recursive: true });
  writeFileSync(
    `${folder}/${id}.json`,
    JSON.stringify({ version: 1, id, choices: { cursor: 'metadata' }, restoreToken }),
  );
  return id;
}

test("a real compositor's screen plays in Chromium, also after a restart", { timeout: 120_000 }, async () => {
  const desktop = await startDesktop();
  const { host } = desktop;
  const env = { WAYLAND_DISPLAY: 'wl', GSK_RENDERER: 'cairo', GSETTINGS_BACKEND: 'memory', GTK_A11Y: 'none' };
  const args = '--headless --wayland --no-x11 --sm-disable --wayland-display wl --virtual-monitor 640x360'.split(' ');
  const mutter = await desktop.startService('org.gnome.Mutter.ScreenCast', 'mutter', { args, env });
  await expect.poll(() => existsSync(`${host.folder}/wl`)).toBe(true);
  const backEnd = 'org.freedesktop.impl.portal.desktop.gnome';
  await desktop.startService(backEnd, 'xdg-desktop-portal-gnome', { env: { ...env, XDG_CURRENT_DESKTOP: 'GNOME' } });
  desktop.announceBackEnd(backEnd, ['ScreenCast']);
  await desktop.startPortal();
  const id = await rememberMonitor(desktop);
  const show = (colour) => {
    const pipeline = `videotestsrc is-live=true pattern=solid-color foreground-color=0xff${colour}
      ! video/x-raw,format=BGRx,width=640,height=360,framerate=5/1 ! waylandsink`;
    return closeAfterTest(start('gst-launch-1.0', pipeline.split(/\s+/), { ...host.env, ...env }));
  };

  const page = await newPage();
  let gateway = null;
  for (const colour of ['c82828', '28a0c8']) {
    await gateway?.program.close('SIGKILL');
    gateway = await startWithPortals(host);
    await expect.poll(() => gateway.json(`/screencasts/${id}`)).toMatchObject({ state: 'active', sources: [id] });
    await page.goto(gateway.signInUrl);
    await page.getByRole('link', { name: /Screen/ }).click();
    await playsBy(page);
    expect((await nextFrame(page)).size).toBe('640x360');

    const [window, wanted] = [show(colour), [...Buffer.from(colour, 'hex')]];
    const shown = async () => pixelAt(await gateway.snapshot(id), 0.5, 0.5);
    const playedError = async () => distance(pixelAt(await nextFrame(page), 0.5, 0.5), wanted);
    await until(
      'the window to fade in',
      async () => distance(await shown(), wanted) === 0 && (await playedError()) <= 12,
    );
    for (let look = 0; look < 3; look++) {
      expect(await playedError()).toBeLessThanOrEqual(12);
      expect(await shown()).toEqual(wanted);
    }
    await window.close();
  }

  await page.close();
  await expect.poll(() => gateway.source(id)).toMatchObject({ capturing: false });
  expect((await gateway.snapshot(id)).width, 'the still screen, captured a second time').toBe(640);

  await mutter.close();
  await expect.poll(async () => (await gateway.api(`/sources/${id}/snapshot.jpg`)).ok).toBe(false);
});

test('the dashboard asks the desktop, and explains its answers', async () => {
  const { host, user, portal } = await startDesktopWithUser();
  const gateway = await startWithPortals(host);
  const page = await newPage();
  const click = (name) => page.getByRole('button', { name }).click();
  await page.goto(gateway.signInUrl);

  const card = page.getByRole('listitem', { name: 'Screen sharing' });
  await click('Share a screen');
  await expectText(card, 'Waiting for an answer');
  (await user.nextDialog()).answer(1);
  await expectText(card, 'was cancelled');
  await click('Ask again');
  await user.share(await user.addScreen());
  await page.getByRole('link', { name: /Screen/ }).click();
  await playsBy(page);
  await expectCard(page, '320x180');
  const player = await newPage();
  await player.goto(gateway.signInUrl);
  await player.goto(page.url());
  await page.goBack();

  const camera = startCamera(host);
  await click('Allow cameras');
  (await user.nextDialog()).answer(0);
  await page.getByRole('link', { name: camera.name }).waitFor();

  user.stopSharing();
  await expectText(card, 'Sharing was stopped');
  await expectText(player.getByRole('status'), 'not here now');
  await review(page, 'portals');
  await portal.close();
  await expectText(page.getByRole('listitem', { name: 'Cameras' }), 'There is no desktop portal');
  await card.getByRole('button', { name: 'Dismiss' }).click();
  await card.waitFor({ state: 'detached' });
});
