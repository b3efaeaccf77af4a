// A relay into a real Janus, through simple-whip-server.
import { expect, test } from 'vitest';
import { expectCard, expectLeftOnlyTone, useChromium } from '../support/browser.ts';
import { useGateway } from '../support/gateway.ts';
import { attach, startJanus } from '../support/janus.ts';
import { closeAfterTest, start, until, untilItWorks } from '../support/processes.ts';
import { plugInWebcam } from '../support/sound.ts';

const world = useGateway();
const newPage = useChromium();

const WHIP_SERVER = 'node_modules/.cache/whip-server/usr/share/simple-whip-server/src/server.js';
const FRONT = 'http://127.0.0.1:7080/whip';
const ROOM = 1234;

const startSfu = (codec, iceLite) =>
  startJanus(
    world.host,
    {
      'janus.transport.websockets': 'general: { ws = true; ws_port = 8188; ws_ip = "127.0.0.1" }',
      'janus.plugin.videoroom': `room-${ROOM}: { videocodec = "${codec}"; h264_profile = "42e01f"; opus_fec = true }`,
    },
    { iceLite },
  );

async function watchOnJanus() {
  const [page, { send, nextEvent }] = [await newPage(), await attach('videoroom')];
  const participants = async () =>
    (await send({ request: 'listparticipants', room: ROOM })).plugindata.data.participants;
  const { id } = await until('the publisher', async () => (await participants()).find(({ publisher }) => publisher));
  await send({ request: 'join', ptype: 'subscriber', room: ROOM, streams: [{ feed: id }] });
  await page.setContent('<video autoplay></video>');
  const sdp = await page.evaluate(
    async (offer) => {
      window.connection = new RTCPeerConnection();
      await connection.setRemoteDescription(offer);
      const answer = (await connection.createAnswer()).sdp.replace('minptime=10', '$&;stereo=1');
      await connection.setLocalDescription({ type: 'answer', sdp: answer });
      document.querySelector('video').srcObject = new MediaStream(connection.getReceivers().map(({ track }) => track));
      return answer;
    },
    (await nextEvent()).jsep,
  );
  await send({ request: 'start' }, { type: 'answer', sdp });
  return page;
}

test('a viewer on Janus gets picture and sound, and again after Janus was killed and came back with VP8', async () => {
  const { gateway } = world;
  const janus = await startSfu('h264', false);
  const front = closeAfterTest(start('node', [WHIP_SERVER]));
  await untilItWorks('the WHIP server', async () => front.hasEnded || fetch(`${FRONT}/healthcheck`));
  expect(front.hasEnded, front.stderr).toBe(false);
  const body = JSON.stringify({ id: 'box', room: ROOM, token: 'secret' });
  await fetch(`${FRONT}/create`, { method: 'POST', body, headers: { 'content-type': 'application/json' } });

  const camera = await plugInWebcam(world);
  const { id } = await gateway.post('/relays', { source: camera.id, url: `${FRONT}/endpoint/box`, token: 'secret' });
  const relay = () => gateway.json(`/relays/${id}`);
  await expect.poll(relay).toMatchObject({ state: 'live', error: null });
  // The viewer comes after the first keyframe, so it sees a picture only if Janus's PLI is obeyed.
  await until('frames', async () => (await relay()).stats.frames > 5);
  const first = await watchOnJanus();
  await expectCard(first, '320x180');
  await expectLeftOnlyTone(first);

  await janus.close();
  await startSfu('vp8', true);
  await expect.poll(relay).toMatchObject({ error: 'the SFU has gone silent' });
  await expect.poll(relay).toMatchObject({ state: 'live' });
  await expectCard(await watchOnJanus(), '320x180');
});
