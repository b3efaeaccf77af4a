// <pipeglass-player> on another site.
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import {
  expectCard,
  expectLeftOnlyTone,
  expectText,
  nextFrame,
  playsBy,
  serveSite,
  useChromium,
} from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { distance, PATCHES } from '../support/card.ts';
import { press } from '../support/dashboard.ts';
import { allowFaults } from '../support/fault-watch.ts';
import { useGateway } from '../support/gateway.ts';
import { until } from '../support/processes.ts';
import { beepDelays, expectInStep, plugInClapper, plugInWebcam } from '../support/sound.ts';

const world = useGateway();
// Unlike 127.0.0.1, a name is no secure context.
const newPage = useChromium(['--host-resolver-rules=MAP site.test 127.0.0.1']);

async function embed(id, { site = '127.0.0.1', attributes = '', prepare = () => {} } = {}) {
  const { origin } = world.gateway;
  const { token } = await world.gateway.issue(['camera', 'microphone']);
  const port = await serveSite(`<script src="${origin}/pipeglass-player.js"></script>
    <pipeglass-player src="${origin}/api/v1/sources/${id}" token="${token}" controls ${attributes}></pipeglass-player>
    <div style="height: 3000px"></div>`);
  const page = await newPage();
  await prepare(page);
  await page.goto(`http://${site}:${port}`);
  return page;
}

const withoutWebRtc = (page) => page.addInitScript('delete window.RTCPeerConnection');
const sessionsOf = async (id) => (await world.gateway.json('/sessions')).sessions.filter(({ source }) => source === id);

test('it is one file of under 30 kB gzipped', () => {
  expect(gzipSync(readFileSync('dist/web/pipeglass-player.js')).length).toBeLessThan(30_000);
});

test("where WebRTC's port cannot be reached, it plays by WebCodecs, with sound", async () => {
  const { id } = await plugInWebcam(world);
  const page = await embed(id, {
    async prepare(before) {
      await before.route('**/whep*', async (route) => {
        const response = await route.fetch();
        await route.fulfill({
          response,
          body: (await response.text()).replaceAll(` ${world.gateway.rtcPort} typ`, ' 9 typ'),
        });
      });
      await before.addInitScript(() => {
        const { start } = AudioBufferSourceNode.prototype;
        AudioBufferSourceNode.prototype.start = function (when) {
          window.peaks = [0, 1].map((channel) => +Math.max(...this.buffer.getChannelData(channel)).toFixed(2));
          start.call(this, when);
        };
      });
    },
  });
  await playsBy(page, 'WebSocket (WebCodecs)');
  await expectCard(page, '320x180');
  await press(page, 'Unmute');
  await expect.poll(() => page.evaluate(() => window.peaks)).toEqual([0.25, 0]);
  expect(await sessionsOf(id)).toMatchObject([{ transport: 'websocket' }]);
});

/** Runs in the page. It holds each message of a WebSocket back, and notes when flashes are shown and beeps are heard. */
function observeOverBadLink({ jitterMs, soundLagMs }) {
  const { addEventListener } = WebSocket.prototype;
  const queues = [Promise.resolve(), Promise.resolve()];
  let seed = 1;
  WebSocket.prototype.addEventListener = function (type, listener, options) {
    const later = (event) => {
      const isSound =
        typeof event.data === 'string' ? event.data.includes('audio') : new Uint8Array(event.data)[0] === 1;
      const track = Number(isSound);
      seed = (seed * 48_271) % 0x7fffffff;
      const waitMs = track * soundLagMs + (seed / 0x7fffffff) * jitterMs;
      const due = new Promise((resolve) => setTimeout(resolve, waitMs));
      queues[track] = queues[track].then(() => due).then(() => listener(event));
    };
    addEventListener.call(this, type, type === 'message' ? later : listener, options);
  };

  Object.assign(window, { picture: [], sound: [] });
  const { drawImage } = CanvasRenderingContext2D.prototype;
  CanvasRenderingContext2D.prototype.drawImage = function (...args) {
    drawImage.apply(this, args);
    picture.push([performance.now(), this.getImageData(0, 0, 1, 1).data[0] > 128]);
  };
  const { start } = AudioBufferSourceNode.prototype;
  AudioBufferSourceNode.prototype.start = function (when) {
    const { contextTime, performanceTime } = this.context.getOutputTimestamp();
    const onset = this.buffer.getChannelData(0).findIndex((sample) => sample > 0.2);
    sound.push([performanceTime + (when - contextTime) * 1000 + Math.max(onset, 0) / 48, onset >= 0]);
    start.call(this, when);
  };
}

test.each([
  { jitterMs: 0, soundLagMs: 0 },
  { jitterMs: 60, soundLagMs: 150 },
])('by WebCodecs, a flash and a beep stay together with %j', async (link) => {
  const prepare = (page) => page.addInitScript(observeOverBadLink, link);
  const page = await embed((await plugInClapper(world, 1)).id, { attributes: 'transports="webcodecs"', prepare });
  await playsBy(page, 'WebSocket (WebCodecs)');
  await press(page, 'Unmute');
  const delays = async () => beepDelays(...(await page.evaluate(() => [picture, sound])));
  await until('ten claps', async () => (await delays()).length >= 10);
  expectInStep((await delays()).slice(2));
});

test('on plain HTTP it plays by MSE, and returns to the live edge', async () => {
  const page = await embed((await plugInWebcam(world)).id, { site: 'site.test', prepare: withoutWebRtc });
  await playsBy(page, 'WebSocket (MSE)');
  await expectCard(page, '320x180');
  await press(page, 'Unmute');
  await expectLeftOnlyTone(page);
  const video = page.locator('video');
  const lag = () => video.evaluate(({ buffered, currentTime }) => buffered.end(buffered.length - 1) - currentTime);
  await video.evaluate((element) => element.pause());
  await expect.poll(lag).toBeGreaterThan(2);
  await video.evaluate((element) => element.play());
  await expect.poll(lag).toBeLessThan(0.6);
});

test('where no WebSocket gets through either, it plays MJPEG', async () => {
  const prepare = (page) => Promise.all([withoutWebRtc(page), page.routeWebSocket(/./, (socket) => socket.close())]);
  const page = await embed((await plugIn(world)).id, { prepare });
  await playsBy(page, 'MJPEG');
  await expectCard(page, '320x180');
});

test('it stops while it is out of sight, and stays away when an admin disconnects it', async () => {
  const { id } = await plugIn(world);
  const page = await embed(id);
  const hide = (hidden) =>
    page.evaluate((value) => {
      Object.defineProperty(document, 'hidden', { value, configurable: true });
      document.dispatchEvent(new Event('visibilitychange'));
    }, hidden);
  const scroll = (isAway) => page.evaluate((y) => scrollTo(0, y), isAway ? 3000 : 0);
  for (const leave of [hide, scroll]) {
    await playsBy(page);
    await leave(true);
    await expect.poll(() => sessionsOf(id)).toEqual([]);
    await leave(false);
  }
  await playsBy(page);
  await world.gateway.remove(`/sessions/${(await sessionsOf(id))[0].id}`);
  await expectText(page.getByRole('status'), 'An admin disconnected');
  await press(page, 'Play again');
  await expectCard(page, '320x180');
});

test('a switch keeps the colours of single pixels apart', async () => {
  const [RED, BLUE] = [PATCHES[0], PATCHES[2]];
  const colourAt = (x) => (Math.floor(x * 320) % 2 ? BLUE : RED);
  const page = await embed((await plugIn(world, { format: 'BGRx', fps: 0, colourAt })).id);
  const colourError = async () => {
    await nextFrame(page);
    const [red, blue] = await page.locator('video').evaluate((video) => {
      const context = new OffscreenCanvas(320, 180).getContext('2d');
      context.drawImage(video, 0, 0);
      return [100, 101].map((x) => [...context.getImageData(x, 90, 1, 1).data.slice(0, 3)]);
    });
    return distance([red, blue], [RED, BLUE]);
  };
  await playsBy(page);
  expect(await colourError()).toBeGreaterThan(50);

  await page.locator('video').hover();
  await press(page, 'Sharp coloured text (4:4:4)');
  await page.getByRole('button', { pressed: true }).waitFor();
  await until('sharp colours', async () => (await colourError()) <= 8);
  expect(await colourError()).toBeLessThanOrEqual(8);
  await page.screenshot({ path: 'test-results/player-full-chroma.png' });
});

test('a bad attribute is named', async () => {
  const page = await embed('any', { attributes: 'transports="webrtc dash"' });
  await expectText(page.getByRole('status'), 'dash is none of webrtc, webcodecs, mse, hls, mjpeg');
});

test.each(['webrtc', 'mse'])(
  'a camera that stalls is marked, and plays on over the same %s stream',
  async (transport) => {
    allowFaults(/the camera has stalled/);
    const camera = await plugIn(world);
    const page = await embed(camera.id, { attributes: `transports="${transport}"` });
    await expectCard(page, '320x180');
    const sessions = async () => (await sessionsOf(camera.id)).map(({ id }) => id);
    const before = await sessions();
    camera.isSilent = true;
    await expectText(page.getByRole('status'), 'The picture has stopped');
    await page.screenshot({ path: 'test-results/player-stalled.png' });
    camera.isSilent = false;
    await expect.poll(() => page.locator('pipeglass-player').evaluate(({ status }) => status.state)).toBe('playing');
    await expectCard(page, '320x180');
    expect(await sessions()).toEqual(before);
  },
);
