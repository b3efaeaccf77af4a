import { existsSync, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, test } from 'vitest';
import { plugIn } from '../support/camera.ts';
import { allowFaults } from '../support/fault-watch.ts';
import { startGateway } from '../support/gateway.ts';
import { createPeer } from '../support/peer.ts';
import { createHost } from '../support/pipewire.ts';
import { childrenOf, closeAfterTest, isRunning, run, until } from '../support/processes.ts';

async function startOnNewHost(...args) {
  const host = closeAfterTest(createHost());
  return { host, gateway: closeAfterTest(await startGateway(host.env, args)) };
}

describe('where no daemon answers', () => {
  const socketOf = ({ program }) => program.stdout.match(/embedded, at (\S+)/)[1];

  test('a private one runs, with the demo camera as a real node', async () => {
    const { host, gateway } = await startOnNewHost();
    const names = childrenOf(gateway.program.pid).map(({ name }) => name);
    expect(names).toEqual(expect.arrayContaining(['dbus-daemon', 'pipewire', 'wireplumber']));
    expect(await gateway.source('demo-camera')).toMatchObject({ kind: 'camera', online: true });
    expect(socketOf(gateway)).toBe(`${host.env.XDG_STATE_HOME}/pipeglass/embedded/pipewire-0`);
    const env = { ...host.env, PIPEWIRE_REMOTE: socketOf(gateway) };
    expect(await run('pw-link', ['-o'], { env })).toContain('demo-camera:');
  });

  test.each([
    ['SIGTERM', 0],
    ['SIGKILL', null],
  ])('after %s nothing of it is left', async (signal, exitCode) => {
    const { gateway } = await startOnNewHost();
    await (await createPeer(gateway, 'demo-camera')).connect();
    const children = childrenOf(gateway.program.pid);
    expect(children.length).toBeGreaterThanOrEqual(3);
    const runtimeFolder = dirname(realpathSync(socketOf(gateway)));
    expect(await gateway.program.close(signal)).toBe(exitCode);
    await expect.poll(() => children.filter(({ pid }) => isRunning(pid))).toEqual([]);
    await expect.poll(() => [runtimeFolder, socketOf(gateway)].filter(existsSync)).toEqual([]);
  });

  test('it is started again if it dies, and a viewer resumes', async () => {
    allowFaults(/restarting the embedded PipeWire/, /connection error/);
    const { gateway } = await startOnNewHost();
    const peer = await (await createPeer(gateway, 'demo-camera')).connect();
    process.kill(childrenOf(gateway.program.pid).find(({ name }) => name === 'pipewire').pid, 'SIGKILL');
    await expect.poll(peer.keyframes).toBeGreaterThan(1);
    expect(await gateway.source('demo-camera')).toMatchObject({ online: true, viewers: 1, error: null });
  });

  test.each([[['--no-demo']], [['--pipewire', 'embedded']]])('%j adds no demo', async (args) => {
    const { gateway } = await startOnNewHost(...args);
    expect([await gateway.isReady(), await gateway.sources()]).toEqual([true, []]);
  });
});

test("the host's daemon is used when it is there, with a demo only on request", async () => {
  const host = await closeAfterTest(createHost()).start();
  const plain = closeAfterTest(await startGateway(host.env));
  expect([childrenOf(plain.program.pid), await plain.sources()]).toEqual([[], []]);
  closeAfterTest(await startGateway(host.env, ['--demo', '--state-dir', `${host.folder}/second`]));
  expect((await host.node('demo-camera')).info.props['media.class']).toBe('Video/Source');
});

test('--pipewire host waits for a late daemon and outlasts its restart', async () => {
  const world = await startOnNewHost('--pipewire', 'host');
  const { host, gateway } = world;
  expect([(await fetch(`${gateway.origin}/healthz`)).status, await gateway.isReady()]).toEqual([200, false]);
  await host.start();
  await until('readiness', gateway.isReady);
  const { id, name } = await plugIn(world, { properties: { 'node.description': 'Steady' } });

  await host.stop();
  await expect.poll(gateway.isReady).toBe(false);
  expect((await gateway.source(id)).online).toBe(false);
  await host.start();
  expect((await plugIn(world, { name, properties: { 'node.description': 'Steady' } })).id).toBe(id);
  expect((await gateway.snapshot(id)).width).toBe(320);
});
