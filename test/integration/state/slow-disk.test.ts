import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { startGateway } from '../../support/gateway.ts';
import { createPeer } from '../../support/peer.ts';
import { createHost } from '../../support/pipewire.ts';
import { closeAfterTest, run, until } from '../../support/processes.ts';

test('while the disk hangs, packets flow and a revoked token is off, and no change is acknowledged', async () => {
  const host = await closeAfterTest(createHost()).start();
  const library = `${host.folder}/slow-disk.so`;
  await run('cc', ['-shared', '-fPIC', '-o', library, 'test/support/devices/slow-disk.c']);
  const env = { ...host.env, LD_PRELOAD: library, DISK_FOLDER: host.folder, UV_USE_IO_URING: '0' };
  const gateway = closeAfterTest(await startGateway(env, ['--pipewire', 'host']));
  const { id } = await plugIn({ host, gateway });
  const viewer = await (await createPeer(gateway, id)).connect();
  const doomed = await gateway.issue(['camera']);

  writeFileSync(`${host.folder}/busy`, '');
  const changes = [
    gateway.issue(['camera']),
    gateway.json(`/sources/${id}`, { method: 'PATCH', json: { label: 'Door' } }),
    gateway.remove(`/tokens/${doomed.id}`),
  ];
  let acknowledged = 0;
  for (const change of changes) change.then(() => acknowledged++);
  await until('a sync to hang', () => existsSync(`${host.folder}/waiting`));
  await until('the revocation', async () => (await gateway.as(doomed).api('/me')).status === 401);
  const before = viewer.rtp.length;
  await until('more packets', () => viewer.rtp.length > before + 30);
  expect([acknowledged, (await gateway.source(id)).label]).toEqual([0, null]);

  rmSync(`${host.folder}/busy`);
  const [issued, source] = await Promise.all(changes);
  expect([(await gateway.as(issued).api('/me')).status, source.label]).toEqual([200, 'Door']);
});
