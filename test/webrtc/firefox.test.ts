// Firefox cannot be driven like Chromium, so a page of ours reports what it sees and hears.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { openBadLink } from '../support/bad-link.ts';
import { readCard } from '../support/card.ts';
import { useGateway } from '../support/gateway.ts';
import { closeAfterTest, run, start, temporaryFolder, until } from '../support/processes.ts';
import { plugInWebcam } from '../support/sound.ts';

const world = useGateway();

async function inPage() {
  const post = async (path, body) => (await fetch(path, { method: 'POST', body })).text();
  const connection = new RTCPeerConnection();
  const receivers = ['video', 'audio'].map(
    (kind) => connection.addTransceiver(kind, { direction: 'recvonly' }).receiver,
  );
  await connection.setLocalDescription();
  await connection.setRemoteDescription({ type: 'answer', sdp: await post('offer', connection.localDescription.sdp) });
  const video = Object.assign(document.createElement('video'), { autoplay: true, muted: true });
  video.srcObject = new MediaStream(receivers.map(({ track }) => track));
  document.body.append(video);
  const [width, height] = [84, 24];
  const context = Object.assign(document.createElement('canvas'), { width, height }).getContext('2d');
  for (;;) {
    await new Promise((resolve) => video.requestVideoFrameCallback(resolve));
    context.drawImage(video, 0, 0, width, height);
    const data = [...context.getImageData(0, 0, width, height).data];
    const inbound = async (receiver) =>
      [...(await receiver.getStats()).values()].find(({ type }) => type === 'inbound-rtp');
    const [{ nackCount }, stats] = await Promise.all(receivers.map(inbound));
    await post('frame', JSON.stringify({ data, width, height, channels: 4, nackCount, audioLevel: stats?.audioLevel }));
  }
}

/** Returns the list that fills with the page's reports. */
async function watchInFirefox(query = '', reroute = (answer) => answer) {
  const { id } = await plugInWebcam(world);
  const frames = [];
  const server = createServer(async (request, response) => {
    const body = await text(request);
    if (request.url === '/frame') frames.push(JSON.parse(body));
    if (request.url === '/offer') response.end(reroute(await (await world.gateway.offer(id, body, query)).text()));
    else response.setHeader('content-type', 'text/html').end(`<body><script>(${inPage})()</script>`);
  });
  await once(closeAfterTest(server).listen(0, '127.0.0.1'), 'listening');

  const profile = closeAfterTest(temporaryFolder()).path;
  writeFileSync(
    `${profile}/user.js`,
    'user_pref("media.autoplay.default", 0);\nuser_pref("network.dns.disabled", true);\n',
  );
  const firefox = (await run('sh', ['-c', 'command -v firefox-esr || command -v firefox'])).trim();
  const url = `http://127.0.0.1:${server.address().port}/`;
  closeAfterTest(
    start(firefox, ['--headless', '--no-remote', '--profile', profile, url], { ...world.host.env, HOME: profile }),
  );

  return frames;
}

test('Firefox plays the picture and the sound', async () => {
  const frames = await watchInFirefox();
  const states = () => new Set(frames.map((frame) => readCard(frame).frame));
  await until('every state of the card', () => frames.length > 20 && states().size >= 4, 45_000);
  expect(states()).toEqual(new Set([0, 1, 2, 3]));
  // The first frames of a stream are coarser than the rest.
  const colourErrors = frames.map((frame) => readCard(frame).colourError);
  expect(colourErrors.filter((error, at) => error > (at < 5 ? 18 : 12))).toEqual([]);
  await until('the sound to start', () => frames.at(-1).audioLevel > 0.1);
  const first = frames.length;
  await until('ten more reports', () => frames.length >= first + 10);
  expect(Math.min(...frames.slice(first).map(({ audioLevel }) => audioLevel))).toBeGreaterThan(0.1);
});

test('it plays on when loss on a long link takes its playout delay up from none', async () => {
  const { link, reroute } = await openBadLink(world.gateway, { roundTripMs: 200 });
  const frames = await watchInFirefox('?latency=low', reroute);
  await until('a picture', () => frames.length > 10, 45_000);
  link.loss = 0.05;
  await until('repairs', () => frames.at(-1).nackCount >= 5);
  const first = frames.length;
  await until('a hundred more frames', () => frames.length >= first + 100);
  const cards = frames.slice(first).map((frame) => readCard(frame).frame);
  expect(new Set(cards)).toEqual(new Set([0, 1, 2, 3]));
});
