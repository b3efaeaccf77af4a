// The ways in which desktops and their portals differ.
import { cpSync } from 'node:fs';
import { Message, Variant } from 'dbus-next';
import { pino } from 'pino';
import { expect, test, vi } from 'vitest';
import { Screencast } from '../../server/portal/screencast.ts';
import { startCamera } from '../support/camera.ts';
import { readCard } from '../support/card.ts';
import { manualClock } from '../support/clock.ts';
import { helper, startDesktop } from '../support/desktop.ts';
import { desktopTokens, expectCard, setUp, share, startSandboxed, storedTokens, watch } from '../support/portals.ts';
import { closeAfterTest, run, until } from '../support/processes.ts';
import { framesOf } from '../support/sound.ts';

test('a screen that drives no graph, as on wlroots, shows and moves', async () => {
  const world = await setUp();
  const { id } = await share(world, [await world.user.addScreen({ role: 'follower', format: 'BGRx' })]);
  const socket = await world.gateway.socket(`/sources/${id}/ws?format=rgb`);
  const states = () => new Set(framesOf(socket, 'rgb').map((frame) => readCard({ ...frame, channels: 3 }).frame));
  await expect.poll(states).toEqual(new Set([0, 1, 2, 3]));
});

test('a still screen shows each time that it is captured, though it sends its picture only when it starts afresh', async () => {
  const world = await setUp();
  let shownFor = 0;
  const tamper = ({ blocks: [{ chunk }] }) => shownFor === screen.formats.length && chunk.fill(0);
  const screen = await world.user.addScreen({ fps: 0, tamper });
  const { id } = await share(world, [screen]);
  for (let time = 0; time < 2; time++) {
    await until('the capture to end', async () => !(await world.gateway.source(id)).capturing);
    await expectCard(world.gateway, id);
    shownFor = screen.formats.length;
  }
});

test("a stream's serial counts, and not its id, which a camera may have by now", async () => {
  const world = await setUp();
  const screen = await world.user.addScreen({ width: 480, height: 270 });
  const camera = startCamera(world.host);
  const { id: nodeId } = await until('the camera', () => world.host.node(camera.name));
  const serial = (await world.host.node(screen.name)).info.props['object.serial'];
  // The portal lets us see the nodes by their ids, so the screen's is among them.
  const { sources } = await share(world, [{ nodeId, serial }, screen], { multiple: true });
  await expectCard(world.gateway, sources[0], 480);
  expect([(await world.gateway.sources()).map(({ nodeName }) => nodeName), camera.sent]).toEqual([[screen.name], 0]);
});

test('a share whose monitor is gone is kept when nobody answers the dialog, and comes back under its id', async () => {
  const world = await setUp();
  const screen = await world.user.addScreen();
  const { id } = await share(world, [screen]);
  const [restoreToken] = storedTokens(world);
  await world.restart(async () => {
    await until('the session to close', () => world.user.sessions.size === 0);
    world.user.unplugScreens();
    // This stands in for the gateway, so that two minutes can pass at once.
    vi.stubEnv('DBUS_SESSION_BUS_ADDRESS', world.host.env.DBUS_SESSION_BUS_ADDRESS);
    closeAfterTest({ close: vi.unstubAllEnvs });
    const clock = manualClock();
    const records = { delete: vi.fn() };
    const services = { clock, log: pino({ level: 'silent' }) };
    const screencast = new Screencast({ id, choices: {}, restoreToken }, records, services);
    closeAfterTest(screencast.lifecycle).start(false);
    await world.user.nextDialog();
    expect(screencast.describe()).toMatchObject({ state: 'waiting', detail: expect.stringContaining('is gone') });
    await clock.advance(120_000);
    expect(screencast.describe()).toMatchObject({
      state: 'timed-out',
      remembered: true,
      detail: expect.stringContaining('asks again'),
    });
    await until('the dialog to close', () => world.user.dialogs.length === 0);
    expect(await desktopTokens(world)).toEqual([]);
    expect(records.delete).not.toHaveBeenCalled();
  });
  await world.user.share(screen);
  await world.reaches(`/screencasts/${id}`, 'active');
  await watch(world.gateway, id);
  expect(storedTokens(world)).toEqual(await desktopTokens(world));
});

test('with its desktop file, it registers where the portal can do that, and keeps the shares from before', async () => {
  const world = await setUp();
  const { user, host } = world;
  const screen = await user.addScreen();
  const earlier = await share(world, [screen]);
  expect(user.appId).toBe('');

  const file = 'org.pipeglass.Pipeglass.desktop';
  await world.restart(async () => {
    await until('the session to close', () => user.sessions.size === 0);
    await world.portal.close();
    cpSync(`docker/${file}`, `${host.env.XDG_DATA_HOME}/applications/${file}`);
    await world.startPortal();
  });
  await world.reaches(`/screencasts/${earlier.id}`, 'active');
  const later = await share(world, [await user.addScreen()]);
  const [minor] = (await run(helper('xdg-desktop-portal'), ['--version'])).match(/(?<= 1\.)\d+/);
  expect(user.appId).toBe(Number(minor) >= 20 ? 'org.pipeglass.Pipeglass' : '');

  await world.restart(() => until('the sessions to close', () => user.sessions.size === 0));
  for (const { id } of [earlier, later]) await world.reaches(`/screencasts/${id}`, 'active');
  expect(user.shown).toBe(2);
});

test('the portal is not started before systemd knows of a desktop', async () => {
  const { host, bus } = await startDesktop();
  let environment = ['HOME=/home/somebody'];
  bus.addMethodHandler((call) => {
    if (call.body[1] !== 'Environment') return false;
    bus.send(Message.newMethodReturn(call, 'v', [new Variant('as', environment)]));
    return true;
  });
  await bus.requestName('org.freedesktop.systemd1', 0);
  const gateway = await startSandboxed(host);
  const detail = async () => (await gateway.post('/portal/camera')).detail;
  await expect.poll(detail).toContain('no desktop has started yet');
  environment = ['XDG_CURRENT_DESKTOP=GNOME'];
  await expect.poll(detail).toContain('not installed');
});
