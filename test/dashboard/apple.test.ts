// What iPhones and TVs need: HLS and AAC. Chromium plays them here, as hls.js and as the player. Safari cannot be run.

import { expect, test } from 'vitest';
import { expectCard, expectLeftOnlyTone, nextFrame, playsBy, serveSite, useChromium } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { press } from '../support/dashboard.ts';
import { useGateway } from '../support/gateway.ts';
import { playWithHlsJs } from '../support/hls-js.ts';
import { until } from '../support/processes.ts';
import { plugInWebcam } from '../support/sound.ts';

const world = useGateway();
const newPage = useChromium();

const play = async (id) => playWithHlsJs(await newPage(), world.gateway.mediaUrl(`${id}/hls/index.m3u8`));

test('hls.js plays with sound, through a change of size, and the capture ends when it stops asking', async () => {
  const camera = await plugInWebcam(world);
  const page = await play(camera.id);
  await expectCard(page, '320x180');
  await expectLeftOnlyTone(page);
  camera.change({ width: 480, height: 270 });
  await expectCard(page, '480x270');
  await expectLeftOnlyTone(page);
  expect(await page.evaluate(() => errors)).toEqual([]);

  await page.close();
  await until('the camera to stop', () => !camera.isStreaming, 25_000);
  expect(await world.gateway.sessionsOf(camera.id)).toEqual([]);
});

test('hls.js plays on after a replug', async () => {
  const first = await plugIn(world, { name: 'shed' });
  const page = await play('shed');
  await nextFrame(page);
  first.close();
  await expect.poll(() => world.gateway.source('shed')).toMatchObject({ online: false });
  await plugIn(world, { name: 'shed', width: 640, height: 360 });
  await expectCard(page, '640x360');
});

/** Runs in the page, and leaves it only what an Apple device has. With no spellings, it has no MSE either. */
function likeApple(spellings) {
  for (const name of ['RTCPeerConnection', 'VideoDecoder', ...(spellings ? [] : ['MediaSource'])]) delete window[name];
  if (!spellings) return;
  const isTaken = (type) => /opus|mp4a/i.test(type) === spellings.some((spelling) => type.includes(spelling));
  const { isTypeSupported, prototype } = MediaSource;
  MediaSource.isTypeSupported = (type) => isTaken(type) && isTypeSupported(type);
  const { addSourceBuffer } = prototype;
  prototype.addSourceBuffer = function (type) {
    if (!isTaken(type)) throw new DOMException(type, 'NotSupportedError');
    window.playedType = type;
    return addSourceBuffer.call(this, type);
  };
}

async function embed(id, spellings) {
  const { origin, signInToken } = world.gateway;
  const page = await newPage();
  await page.addInitScript(likeApple, spellings);
  const port = await serveSite(`<script src="${origin}/pipeglass-player.js"></script>
    <pipeglass-player src="${origin}/api/v1/sources/${id}" token="${signInToken}" controls></pipeglass-player>`);
  await page.goto(`http://127.0.0.1:${port}`);
  return page;
}

test.each(['Opus', 'mp4a.40.2'])(
  'where MSE takes only %s, the player plays that, through a change of size',
  async (spelling) => {
    const camera = await plugInWebcam(world);
    const page = await embed(camera.id, [spelling]);
    await playsBy(page, 'WebSocket (MSE)');
    await press(page, 'Unmute');
    camera.change({ width: 480, height: 270 });
    await expectCard(page, '480x270');
    await expectLeftOnlyTone(page);
    expect(await page.evaluate(() => playedType)).toContain(spelling);
  },
);

test("without MSE, the player plays the browser's own HLS, with sound", async () => {
  const { id } = await plugInWebcam(world);
  const page = await embed(id, null);
  await playsBy(page, 'HLS');
  await press(page, 'Unmute');
  await expectCard(page, '320x180');
  await expectLeftOnlyTone(page);
  expect(await world.gateway.sessionsOf(id)).toMatchObject([{ transport: 'hls' }]);
});
