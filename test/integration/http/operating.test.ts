import { mkdirSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { describe, expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { allowFaults } from '../../support/fault-watch.ts';
import { BIN, connectTo, FREE_PORTS, startGateway, useGateway } from '../../support/gateway.ts';
import { objectWith } from '../../support/graph.ts';
import { createPeer } from '../../support/peer.ts';
import { createHost } from '../../support/pipewire.ts';
import { childrenOf, closeAfterTest, start, until, withOwnDevices } from '../../support/processes.ts';

const world = useGateway();

async function metricsOf({ origin, signInToken }, id) {
  const text = await (await fetch(`${origin}/metrics`, { headers: { authorization: `Bearer ${signInToken}` } })).text();
  const samples = [...text.matchAll(new RegExp(`^pipeglass_(\\w+)(?:{source="${id}".*})? (\\S+)$`, 'gm'))];
  return Object.fromEntries(samples.map(([, name, value]) => [name, Number(value)]));
}

test('the metrics count frames in, dropped and encoded, their time, and what viewers get', async () => {
  const { gateway } = world;
  const spoil = (buffer, count) => count >= 10 && count < 13 && buffer.blocks[0].chunk.set([5], 1);
  const camera = await plugIn(world, { tamper: spoil });
  await (await createPeer(gateway, camera.id)).connect();
  const metrics = await until('a second of stream', async () => {
    const now = await metricsOf(gateway, camera.id);
    return now.source_frames_total > 30 && now.source_sent_bits_per_second > 0 && now;
  });
  expect(metrics).toMatchObject({
    source_viewers: 1,
    source_unusable_frames_total: 3,
    source_loss_ratio: 0,
    source_restarts_total: 0,
    pipewire_connected: 1,
  });
  expect(metrics.source_frames_total).toBeLessThanOrEqual(camera.sent);
  for (const name of ['encoded_frames', 'convert_seconds', 'encode_seconds'])
    expect(metrics[`source_${name}_total`], name).toBeGreaterThan(0);
});

test('a worker that throws or hangs is replaced and lets go of its camera; the viewers resume; SIGTERM still ends it', async () => {
  allowFaults(/a fault was injected/, /the worker thread hung/);
  const { host } = world;
  const gateway = closeAfterTest(
    await startGateway({
      ...host.env,
      FAULT_FOLDER: host.folder,
      NODE_OPTIONS: `--require ${resolve('test/support/faults.cjs')}`,
    }),
  );
  const faults = ['throws', 'spins', 'spins under libpipewire', 'blocks in a library'];
  const viewers = await Promise.all(
    faults.map(async (fault) => {
      const camera = await plugIn({ host, gateway });
      const { serial } = await objectWith(gateway, 'Node', 'node.name', camera.name);
      return { fault, serial, camera, socket: await gateway.socket(`/sources/${camera.id}/ws`) };
    }),
  );
  const restarts = () =>
    Promise.all(viewers.map(async ({ camera }) => (await metricsOf(gateway, camera.id)).source_restarts_total));
  await until('every stream', () => viewers.every(({ socket }) => socket.messages.length > 2));
  for (const { serial, fault } of viewers) writeFileSync(`${host.folder}/${serial}`, fault);
  await expect.poll(restarts, { interval: 250, timeout: 30_000 }).toEqual([1, 1, 1, 1]);
  for (const { camera, socket } of viewers) {
    const before = socket.messages.length;
    await until('the viewer to resume', () => socket.messages.length > before + 10);
    expect(await host.linksFrom(camera.name)).toHaveLength(1);
  }
  expect(await gateway.close()).toBe(0);
  const causes = gateway.program.stderr
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).cause);
  expect(new Set(causes)).toEqual(new Set(['a fault was injected', 'the worker thread hung for 5 s']));
});

test('with --rescan-devices the embedded daemon looks again when a device file comes, and a viewer resumes', async () => {
  allowFaults(/a device came or went/, /connection error/);
  const { env, folder } = closeAfterTest(createHost());
  const devices = `${folder}/dev`;
  mkdirSync(devices);
  const gateway = closeAfterTest(
    await connectTo(start(...withOwnDevices(devices, 'node', BIN, ...FREE_PORTS, '--rescan-devices'), env)),
  );
  const peer = await (await createPeer(gateway, 'demo-camera')).connect();
  const manager = () => childrenOf(gateway.program.pid).find(({ name }) => name === 'wireplumber')?.pid;
  const before = manager();
  writeFileSync(`${devices}/video0`, '');
  await until('a new session manager', () => ![before, undefined].includes(manager()));
  await expect.poll(peer.keyframes).toBeGreaterThan(1);
  expect((await metricsOf(gateway)).pipewire_restarts_total).toBe(1);
});

describe('limits', () => {
  test('a body over 1 MiB, and a WebSocket message over 4 kB', async () => {
    allowFaults(/Max payload size exceeded/);
    const { gateway } = world;
    const response = await gateway.api('/tokens', { method: 'POST', json: { name: 'x'.repeat(1 << 20) } });
    expect([response.status, (await response.json()).detail]).toEqual([
      413,
      "the body is over this route's limit of 1048576 bytes",
    ]);
    const socket = await gateway.socket('/events');
    socket.send('x'.repeat(4097));
    expect(await socket.ended).toMatch(/^1009/);
  });

  test('a token that asks too often is held back for a second, and no other', async () => {
    const gateway = closeAfterTest(await startGateway(world.host.env, ['--max-request-rate', '5']));
    const hasty = gateway.as(await gateway.issue(['camera']));
    const responses = await Promise.all(Array.from({ length: 40 }, () => hasty.api('/sources')));
    const refused = responses.find(({ status }) => status === 429);
    expect([refused.headers.get('retry-after'), (await refused.json()).detail]).toEqual([
      '1',
      expect.stringContaining('--max-request-rate allows (5)'),
    ]);
    expect((await gateway.api('/sources')).status).toBe(200);
    await until('the next second', async () => (await hasty.api('/sources')).ok);
  });
});
