// How long media goes on after a right is taken back.
import { test } from 'vitest';
import { plugIn } from '../support/camera.ts';
import { startGateway } from '../support/gateway.ts';
import { createPeer } from '../support/peer.ts';
import { startDesktopWithUser } from '../support/portal-user.ts';
import { closeAfterTest, until } from '../support/processes.ts';

const RUNS = 5;

async function msUntil(hasStopped) {
  const began = performance.now();
  await hasStopped();
  return Math.round(performance.now() - began);
}

test('taking a right back', async () => {
  const desktop = await startDesktopWithUser();
  const { host, user } = desktop;
  const gateway = closeAfterTest(await startGateway(host.env, ['--pipewire', 'portal']));
  const allowCamera = async () => {
    await desktop.setPermission('devices', 'camera', { '': ['yes'] });
    await gateway.post('/portal/camera');
    return plugIn({ host, gateway });
  };

  /** Until the last of a WebRTC, a WebSocket and an HTTP stream has ended. */
  async function streamsOf(extra, end) {
    const [{ id }, issued] = [await allowCamera(), await gateway.issue(['camera'], extra)];
    const holder = gateway.as(issued);
    const peer = await (await createPeer(holder, id)).connect();
    const [socket, body] = [await holder.socket(`/sources/${id}/ws`), await holder.ok(`/sources/${id}/stream.mp4`)];
    const goodbye = until('a DTLS alert', () => peer.datagrams.at(-1).datagram[0] === 21);
    return end(issued, Promise.all([goodbye, socket.ended, body.arrayBuffer().catch(() => {})]));
  }
  /** Until PipeWire stops the source. */
  async function captureOf(source, id, unregister) {
    await gateway.socket(`/sources/${id}/ws`);
    return msUntil(async () => {
      await unregister();
      await until('the capture to stop', () => !source.isStreaming);
    });
  }
  const cameraCapture = (unregister) => allowCamera().then((camera) => captureOf(camera, camera.id, unregister));

  const ways = {
    'a token is revoked': () =>
      streamsOf({}, ({ id }, ended) => msUntil(() => gateway.remove(`/tokens/${id}`).then(() => ended))),
    'a token expires': () =>
      streamsOf({ expiresIn: 2 }, ({ expiresAt }, ended) => ended.then(() => Date.now() - Date.parse(expiresAt))),
    'the store revokes the camera': () =>
      cameraCapture(() => desktop.setPermission('devices', 'camera', { '': ['no'] })),
    async 'sharing is stopped'() {
      const [screen, { id }] = [await user.addScreen(), await gateway.post('/screencasts')];
      await user.share(screen);
      await gateway.findSource(screen.name);
      return captureOf(screen, id, user.stopSharing);
    },
    'the portal dies': () => cameraCapture(() => desktop.portal.close()).finally(desktop.startPortal),
  };
  const slowestMs = {};
  for (const [name, measure] of Object.entries(ways)) {
    for (let run = 0; run < RUNS; run++) slowestMs[name] = Math.max(slowestMs[name] ?? 0, await measure());
  }
  console.table(slowestMs);
});
