import { describe, expect, test } from 'vitest';
import { plugIn, startCamera } from '../support/camera.ts';
import { startDesktop } from '../support/desktop.ts';
import { allowFaults } from '../support/fault-watch.ts';
import { connectAsClient, refusal } from '../support/graph.ts';
import { createHost } from '../support/pipewire.ts';
import { desktopTokens, expectCard, setUp, share, startSandboxed, storedTokens, watch } from '../support/portals.ts';
import { closeAfterTest, until } from '../support/processes.ts';
import { plugInMicrophone } from '../support/sound.ts';

describe('the Camera portal', () => {
  async function allow(world) {
    await world.setPermission('devices', 'camera', { '': ['yes'] });
    await world.gateway.post('/portal/camera');
    await world.reaches('/portal/camera', 'active');
  }

  test('is asked only on request, and then gives every camera, also later ones, and nothing else', async () => {
    const world = await setUp();
    const { gateway, host, user } = world;
    const first = startCamera(host);
    await user.addScreen({ properties: { 'media.class': 'Video/Source' } });
    const events = await gateway.socket('/events?topics=portal');
    expect([await gateway.isReady(), await gateway.sources(), user.shown]).toEqual([true, [], 0]);
    expect(await refusal(gateway, 'GET', '/registry')).toMatch(/^503 .*--pipewire portal/);

    expect(await gateway.post('/portal/camera')).toMatchObject({
      state: 'waiting',
      detail: expect.stringContaining('dialog'),
    });
    await gateway.post('/portal/camera');
    (await user.nextDialog()).answer(0);
    const { id } = await gateway.findSource(first.name);
    const second = await plugIn(world, { width: 480, height: 270 });
    await Promise.all([expectCard(gateway, id), expectCard(gateway, second.id, 480)]);
    expect((await gateway.sources()).map(({ kind }) => kind)).toEqual(['camera', 'camera']);
    expect(events.messages.map(({ camera }) => camera.state)).toEqual(['idle', 'connecting', 'waiting', 'active']);
    second.close();
    await expect.poll(() => gateway.source(second.id)).toMatchObject({ online: false });

    await world.restart();
    expect((await world.gateway.findSource(first.name)).id).toBe(id);
    await world.restart(() => world.store('Delete', 'ss', 'devices', 'camera'));
    await world.reaches('/portal/camera', 'revoked');
    expect([await world.gateway.sources(), user.shown]).toEqual([[], 1]);
  });

  test('explains a denial, and closes its dialog on request', async () => {
    const world = await setUp();
    const { gateway, user } = world;
    await gateway.post('/portal/camera');
    await user.nextDialog();
    await gateway.remove('/portal/camera');
    await until('the dialog to close', () => user.dialogs.length === 0);
    await until('that to be stored', async () => (await world.store('List', 's', 'devices'))[0].length > 0);
    await world.store('Delete', 'ss', 'devices', 'camera');
    await gateway.post('/portal/camera');
    (await user.nextDialog()).answer(1);
    await world.reaches('/portal/camera', 'denied');
    await gateway.post('/portal/camera');
    expect((await world.reaches('/portal/camera', 'denied')).detail).toContain('privacy settings');
  });

  test('stops a capture and drops its frame when the store takes the permission back', async () => {
    const world = await setUp();
    const { gateway } = world;
    for (const revoke of [
      () => world.setPermission('devices', 'camera', { '': ['no'] }),
      () => world.setPermission('devices', 'camera', { '': ['no'], 'org.example.Other': ['yes'] }),
      () => world.store('Delete', 'ss', 'devices', 'camera'),
    ]) {
      await allow(world);
      const camera = await plugIn(world);
      const viewer = await watch(gateway, camera.id);
      await world.setPermission('devices', 'camera', { '': ['yes'], 'org.example.Other': ['no'] });
      await expectCard(gateway, camera.id);

      await revoke();
      expect(await viewer.ended).toBe('1008 the source was taken back');
      expect(await refusal(gateway, 'GET', `/sources/${camera.id}/snapshot.jpg`)).toMatch(/^404 /);
      await expect.poll(() => camera.isStreaming).toBe(false);
      await world.reaches('/portal/camera', 'revoked');
      camera.close();
    }
    expect((await gateway.json('/audit?type=revocation')).entries[0].what).toContain('took back access to its cameras');
  });

  test('stops a capture when the portal dies, and its viewer resumes when the portal is back', async () => {
    const world = await setUp();
    await allow(world);
    const camera = await plugIn(world, { fps: 0 });
    const viewer = await watch(world.gateway, camera.id);
    await world.portal.close();
    await world.reaches('/portal/camera', 'no-portal');
    expect(await refusal(world.gateway, 'GET', `/sources/${camera.id}/snapshot.jpg`)).toMatch(/^409 /);
    await expect.poll(() => camera.isStreaming).toBe(false);

    viewer.messages.length = 0;
    await world.startPortal();
    await until('a frame', () => viewer.messages.some(Buffer.isBuffer));
  });

  test("lists a camera once that the host shows too, and leaves that one to the host's rules", async () => {
    const world = await setUp({ isSandboxed: false });
    const cameras = [await plugIn(world)];
    await allow(world);
    cameras.push(await plugIn(world));
    const ids = async () => (await world.gateway.sources()).map(({ id }) => id).sort();
    await expectCard(world.gateway, cameras[1].id);
    expect(await ids()).toEqual(cameras.map(({ id }) => id).sort());
    await world.gateway.remove('/portal/camera');
    await expectCard(world.gateway, cameras[0].id);
  });
});

describe('the ScreenCast portal', () => {
  test('gives a monitor and a window, which come back after a restart with no dialog', async () => {
    const world = await setUp();
    const { user } = world;
    const screens = [await user.addScreen({ fps: 0 }), await user.addScreen({ width: 480, height: 270 })];
    screens[1].isWindow = true;
    await world.setPermission('devices', 'camera', { '': ['yes'] });
    startCamera(world.host, { width: 64, height: 48 });
    const { id, sources } = await share(world, screens, { multiple: true, cursor: 'metadata' });
    expect(user.selection).toEqual({ types: 3, multiple: true, cursor_mode: 4, persist_mode: 2 });

    for (let run = 0; run < 3; run++) {
      expect(await world.reaches(`/screencasts/${id}`, 'active')).toMatchObject({ sources, remembered: true });
      expect(await world.gateway.sources()).toMatchObject([
        { id: sources[0], kind: 'screen', name: 'Screen 1' },
        { id: sources[1], kind: 'screen', name: 'Window 2' },
      ]);
      await Promise.all([expectCard(world.gateway, sources[0]), expectCard(world.gateway, sources[1], 480)]);
      expect(storedTokens(world)).toEqual(await desktopTokens(world));
      if (run < 2) await world.restart(() => until('the session to close', () => user.sessions.size === 0));
    }
    expect(user.shown).toBe(1);

    await world.gateway.remove(`/screencasts/${id}`);
    expect([await world.gateway.sources(), storedTokens(world)]).toEqual([[], []]);
    await expect.poll(async () => [user.sessions.size, await desktopTokens(world)]).toEqual([0, []]);
  });

  test('stores the new token when the desktop no longer knows the old one', async () => {
    const world = await setUp();
    const screen = await world.user.addScreen();
    const { id } = await share(world, [screen]);
    const [old] = storedTokens(world);
    await world.restart(async () => {
      await world.portal.close();
      await world.store('Delete', 'ss', 'screencast', old);
      await world.startPortal();
    });
    await world.user.share(screen);
    await world.reaches(`/screencasts/${id}`, 'active');
    expect(storedTokens(world)).toEqual(await desktopTokens(world));
    expect(storedTokens(world)).not.toEqual([old]);
  });

  test('explains each way in which nothing is shared, and can ask again', async () => {
    const world = await setUp();
    const { gateway, user } = world;
    const { id, state } = await gateway.post('/screencasts', { types: ['window'], cursor: 'hidden' });
    const path = `/screencasts/${id}`;
    expect([state, (await user.nextDialog()) && user.selection]).toMatchObject([
      'waiting',
      { types: 2, cursor_mode: 1 },
    ]);
    for (const [answer, outcome, detail] of [
      [async () => (await user.nextDialog()).answer(1), 'cancelled', 'was cancelled'],
      [async () => (await user.nextDialog()).answer(2), 'failed', 'back end failed, or its dialog was closed'],
    ]) {
      await answer();
      expect((await world.reaches(path, outcome)).detail).toContain(detail);
      await gateway.post(`${path}/start`);
    }
    await user.nextDialog();
    await gateway.remove(path);
    await until('the dialog to close', () => user.dialogs.length === 0);
    expect(await gateway.json('/screencasts')).toEqual({ screencasts: [] });

    const other = await gateway.post('/screencasts', { types: ['virtual'] });
    expect((await world.reaches(`/screencasts/${other.id}`, 'failed')).detail).toContain('it has monitor, window');
  });

  test.each([
    ['no node', () => ({ nodeId: 0xffffffff }), 'gave no PipeWire node'],
    [
      "a camera's id",
      (world) => world.user.addScreen({ properties: { 'media.class': 'Video/Source', 'media.role': 'Camera' } }),
      'went away',
    ],
  ])('refuses a stream with %s', async (_, makeScreen, detail) => {
    const world = await setUp();
    const { id } = await world.gateway.post('/screencasts');
    await world.user.share(await makeScreen(world));
    expect((await world.reaches(`/screencasts/${id}`, 'failed')).detail).toContain(detail);
    expect(await world.gateway.sources()).toEqual([]);
  });

  test.each([
    ['producer', /^502 .*another node drives the capture/],
    ['follower', /^502 .*may be from another node/],
  ])('passes on no frame of a camera that is linked in place of a screen that is a %s', async (role, cause) => {
    allowFaults(/another node/);
    const world = await setUp();
    const { gateway, host } = world;
    const camera = startCamera(host);
    const { sources } = await share(world, [await world.user.addScreen({ role })]);
    await host.stopSessionManager();
    const snapshot = refusal(gateway, 'GET', `/sources/${sources[0]}/snapshot.jpg`);
    const input = await until('the capture', async () =>
      (await host.run('pw-link', '-i')).match(/pipeglass\.capture\S+/),
    );
    const [output] = (await host.run('pw-link', '-o')).match(new RegExp(`${camera.name}:\\S+`));
    // WirePlumber lets an unsandboxed program see every camera, and only then does PipeWire 1.4 make such a link.
    const [{ info }, { id }] = [await host.node(input[0].split(':')[0]), await host.node(camera.name)];
    const { connection } = await connectAsClient(host);
    await connection.request(() =>
      connection
        .bind({ id: info.props['client.id'], type: 'Client' })
        .call('updatePermissions', { permissions: [[id, 0o700]] }),
    );
    await host.run('pw-link', output, input[0]).catch(() => {}); // it may see the link go again
    expect(await snapshot).toMatch(cause);
  });

  test.each([
    ['closed', (world) => world.user.stopSharing()],
    ['revoked', (world) => world.store('Delete', 'ss', 'screencast', storedTokens(world)[0])],
  ])('when %s on the desktop, stops the capture, drops its frame and does not come back', async (state, takeBack) => {
    const world = await setUp({ isSandboxed: false });
    const { gateway } = world;
    // The host shows a node of this class too, and must not keep it on offer.
    const screen = await world.user.addScreen({ fps: 0, properties: { 'media.class': 'Video/Source' } });
    await gateway.findSource(screen.name);
    const { id } = await share(world, [screen]);
    expect((await gateway.sources()).map((source) => source.id)).toEqual([id]);
    const viewer = await watch(gateway, id);

    await takeBack(world);
    expect(await viewer.ended).toBe('1008 the source was taken back');
    expect(await world.reaches(`/screencasts/${id}`, state)).toMatchObject({ sources: [], remembered: false });
    await expect.poll(() => screen.isStreaming).toBe(false);
    expect([await gateway.sources(), storedTokens(world)]).toEqual([[], []]);
    await expect.poll(() => desktopTokens(world)).toEqual([]);
  });

  test('pairs a sound, and keeps both through the death of the portal', async () => {
    const world = await setUp({ isSandboxed: false });
    const { gateway } = world;
    const [microphone, screen] = [await plugInMicrophone(world, [440, 440]), await world.user.addScreen()];
    const limited = gateway.as(await gateway.issue(['screen', 'control']));
    expect(await refusal(limited, 'POST', '/screencasts', { audio: microphone.id })).toMatch(/^404 /);
    const { id } = await share(world, [screen], { audio: microphone.id });
    await watch(gateway, id);

    await world.portal.close();
    await world.reaches(`/screencasts/${id}`, 'no-portal');
    await expect.poll(() => screen.isStreaming).toBe(false);
    expect(await refusal(gateway, 'GET', `/sources/${id}/snapshot.jpg`)).toMatch(/^409 /);
    await world.startPortal();
    await world.reaches(`/screencasts/${id}`, 'active');
    await expectCard(gateway, id);
    expect([(await gateway.source(id)).audio, world.user.shown]).toEqual([microphone.id, 1]);
  });
});

test('a missing bus, portal or back end is each explained', async () => {
  async function expectBoth(gateway, state, detail) {
    const paths = ['/portal/camera', `/screencasts/${(await gateway.post('/screencasts')).id}`];
    await gateway.post(paths[0]);
    for (const path of paths) {
      await expect.poll(() => gateway.json(path)).toMatchObject({ state, detail: expect.stringContaining(detail) });
    }
  }
  await expectBoth(await startSandboxed(closeAfterTest(createHost())), 'no-portal', 'there is no session bus');
  const desktop = await startDesktop();
  const gateway = await startSandboxed(desktop.host);
  await expectBoth(gateway, 'no-portal', 'not installed');
  await desktop.startPortal();
  await expectBoth(gateway, 'no-backend', 'Install the one for your desktop');
  process.kill(desktop.portal.pid, 'SIGSTOP');
  await expectBoth(gateway, 'no-portal', 'no answer within 10 s');
});
