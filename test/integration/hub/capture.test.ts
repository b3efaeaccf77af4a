import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CHUNK_FLAG } from '../../../server/pipewire/spa.ts';
import { plugIn } from '../../support/camera.ts';
import { readCard } from '../../support/card.ts';
import { allowFaults } from '../../support/fault-watch.ts';
import { startGateway, useGateway } from '../../support/gateway.ts';
import { createPeer } from '../../support/peer.ts';
import { createHost } from '../../support/pipewire.ts';
import { closeAfterTest, until } from '../../support/processes.ts';

const world = useGateway();
const connect = async (id) => (await createPeer(world.gateway, id)).connect();

test('a source is captured only while in use, once for all its users, and leaves nothing behind', async () => {
  const { host, gateway } = world;
  const camera = await plugIn(world);
  expect([await host.linksFrom(camera.name), camera.sent]).toEqual([[], 0]);
  const count = (what) => readdirSync(`/proc/${gateway.program.pid}/${what}`).length;
  const threads = count('task');

  async function watchAndLeave() {
    const peers = [await connect(camera.id), await connect(camera.id)];
    expect(await host.linksFrom(camera.name)).toHaveLength(1);
    expect((await gateway.source(camera.id)).viewers).toBe(2);
    for (const peer of peers) await peer.end();
    await until('the capture to stop within the promised 5 s', () => !camera.isStreaming, 5000);
    await expect.poll(() => count('task')).toBeLessThanOrEqual(threads);
    return count('fd');
  }
  const descriptors = await watchAndLeave(); // libraries open a few on first use
  await watchAndLeave();
  await expect.poll(() => count('fd')).toBeLessThanOrEqual(descriptors);
  expect((await gateway.source(camera.id)).viewers).toBe(0);
});

test('JPEG snapshots show the picture as it is now', async () => {
  const { id } = await plugIn(world);
  const seen = new Set();
  await until('every state of the card', async () => {
    const image = await world.gateway.snapshot(id, 'snapshot.jpg');
    expect(image).toMatchObject({ format: 'jpeg', width: 320, height: 180 });
    expect(readCard(image).colourError).toBeLessThanOrEqual(5);
    return seen.add(readCard(image).frame).size === 4;
  });
  expect([...seen].sort()).toEqual([0, 1, 2, 3]);
});

test('an unplugged camera goes offline and does not become the other one', async () => {
  const [mine, other] = [await plugIn(world), await plugIn(world)];
  const peer = await connect(mine.id);
  mine.close();
  await expect.poll(() => world.gateway.source(mine.id)).toMatchObject({ online: false, error: null });
  await until('the capture node to go', async () => !(await world.host.run('pw-link', '-i')).includes('pipeglass'));
  expect((await world.gateway.api(`/sources/${mine.id}/snapshot.png`)).status).toBe(409);
  expect(other.sent).toBe(0);

  const keyframes = peer.keyframes();
  await plugIn(world, { name: mine.name });
  await expect.poll(peer.keyframes).toBeGreaterThan(keyframes);
  expect(other.sent).toBe(0);
});

test('a capture whose link is removed does not freeze, but links again', async () => {
  allowFaults(/its link was removed/);
  const camera = await plugIn(world);
  const peer = await connect(camera.id);
  const [{ id }] = await world.host.linksFrom(camera.name);
  await world.host.run('pw-link', '--disconnect', String(id));
  await expect.poll(peer.keyframes).toBe(2);
  expect([camera.isStreaming, (await world.gateway.source(camera.id)).error]).toEqual([true, null]);
});

/** A host on which the test plays the session manager. */
async function withoutSessionManager() {
  const host = closeAfterTest(createHost());
  await host.start({ sessionManager: false });
  return { host, gateway: closeAfterTest(await startGateway(host.env)) };
}

test('a capture that gets linked to another camera passes nothing on', async () => {
  allowFaults(/another node/);
  const manual = await withoutSessionManager();
  const [wanted, other] = [await plugIn(manual), await plugIn(manual)];
  const snapshot = manual.gateway.api(`/sources/${wanted.id}/snapshot.png`);
  const input = await until(
    'the capture',
    async () => (await manual.host.run('pw-link', '-i')).match(/pipeglass\S+/)?.[0],
  );
  const output = (await manual.host.run('pw-link', '-o')).match(`${other.name}:\\S+`)[0];
  closeAfterTest(manual.host.spawn('pw-link', output, input));
  expect(await (await snapshot).json()).toMatchObject({ status: 502, detail: expect.stringContaining('another node') });
});

test('a capture that does not start says why', async () => {
  allowFaults(/nothing linked it/, /no usable frame/);
  const manual = await withoutSessionManager();
  const unlinked = await plugIn(manual);
  const broken = await plugIn(world, {
    properties: { 'media.role': 'Screen' },
    tamper: ({ blocks }) => blocks[0].chunk.set([CHUNK_FLAG.CORRUPTED], 3),
  });
  const detailOf = async ({ gateway }, { id }) =>
    (await (await gateway.api(`/sources/${id}/snapshot.png`)).json()).detail;
  expect(await Promise.all([detailOf(manual, unlinked), detailOf(world, broken)])).toEqual([
    expect.stringContaining('is a session manager such as WirePlumber running?'),
    expect.stringContaining('no usable frame within 8 s (a buffer is flagged as corrupted)'),
  ]);
  expect((await world.gateway.source(broken.id)).error).toContain('no usable frame');
});
