import { once } from 'node:events';
import { createServer } from 'node:http';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect } from 'vitest';
import { CARD_FRAMES, readCard } from './card.ts';
import { closeAfterTest, run, until } from './processes.ts';
import { levelOf, peakOf } from './sound.ts';

export async function launchChromium(wrap = (path) => path, args = []) {
  return chromium.launch({
    executablePath: wrap((await run('sh', ['-c', 'command -v chromium || command -v chromium-browser'])).trim()),
    args: ['--disable-gpu', '--disable-quic', '--autoplay-policy=no-user-gesture-required', ...args],
  });
}

/** One real Chromium for all the tests of a file. Returns a function that opens a page for one test. */
export function useChromium(args) {
  let browser = null;
  beforeAll(async () => {
    browser = await launchChromium(undefined, args);
  });
  afterAll(() => browser?.close());
  return (options) => browser.newContext(options).then((context) => closeAfterTest(context).newPage());
}

/** The next frame that the `<video>` of a page, or of a part of it, presents: scaled down, with its real size. */
export function nextFrame(page) {
  return page.locator('video').evaluate(async (video) => {
    await new Promise((resolve, reject) => {
      video.requestVideoFrameCallback(resolve);
      setTimeout(() => reject(new Error('the video showed no frame')), 15_000);
    });
    const [width, height] = [84, 24];
    const context = new OffscreenCanvas(width, height).getContext('2d', { willReadFrequently: true });
    context.drawImage(video, 0, 0, width, height);
    const data = [...context.getImageData(0, 0, width, height).data];
    return { data, width, height, channels: 4, size: `${video.videoWidth}x${video.videoHeight}` };
  });
}

/** Asserts that the page plays the moving card: every frame whole, in the right colours, and each state in turn. */
export async function expectCard(page, size, { states = CARD_FRAMES } = {}) {
  await until(`a picture of ${size}`, async () => (await nextFrame(page)).size === size);
  const seen = [];
  await until(`${states} states of the card`, async () => {
    seen.push(readCard(await nextFrame(page)));
    return seen.length >= 8 && new Set(seen.map(({ frame }) => frame)).size >= states;
  });
  expect(seen.filter(({ frame }) => frame === null)).toEqual([]);
  expect(seen.at(-1).colourError).toBeLessThanOrEqual(12); // a wrong matrix is about 25 off
}

/** Plays over WHEP as a stranger's page would. `prepare(connection)` runs in the page before the offer is made. */
export async function playWhep(page, gateway, id, { query = '', kinds = ['video'], prepare = () => {} } = {}) {
  await page.evaluate((wanted) => {
    window.connection = new RTCPeerConnection({ bundlePolicy: 'max-bundle' });
    for (const kind of wanted) connection.addTransceiver(kind, { direction: 'recvonly' });
    const video = Object.assign(document.createElement('video'), { autoplay: true });
    document.body.append(video);
  }, kinds);
  await page.evaluate(`(${prepare})(connection)`);
  const offer = await page.evaluate(() =>
    connection.createOffer().then(async ({ sdp }) => {
      await connection.setLocalDescription({ type: 'offer', sdp: sdp.replace('useinbandfec=1', '$&;stereo=1') });
      return connection.localDescription.sdp;
    }),
  );
  const response = await gateway.offer(id, offer, query);
  const answer = await response.text();
  expect(response.status, answer).toBe(201);
  await page.evaluate(async (sdp) => {
    await connection.setRemoteDescription({ type: 'answer', sdp });
    const live = connection.getTransceivers().filter(({ currentDirection }) => currentDirection === 'recvonly');
    document.querySelector('video').srcObject = new MediaStream(live.map(({ receiver }) => receiver.track));
  }, answer);
  return { answer, headers: response.headers };
}

export const statsOf = (page, type) =>
  page.evaluate(
    async (wanted) => [...(await connection.getStats()).values()].filter((stat) => stat.type === wanted),
    type,
  );

/** The latest 100 ms of the sound of the page's `<video>`, as [left, right]. */
export function nextSound(page) {
  return page.locator('video').evaluate((video) => {
    if (!window.analysers) {
      const context = new AudioContext({ sampleRate: 48_000 });
      const source = video.srcObject
        ? context.createMediaStreamSource(video.srcObject)
        : context.createMediaElementSource(video);
      const splitter = source.connect(new ChannelSplitterNode(context, { numberOfOutputs: 2 }));
      window.analysers = [0, 1].map((channel) =>
        splitter.connect(new AnalyserNode(context, { fftSize: 8192 }), channel),
      );
    }
    return analysers.map((analyser) => {
      const samples = new Float32Array(analyser.fftSize);
      analyser.getFloatTimeDomainData(samples);
      return [...samples.slice(-4800)];
    });
  });
}

/** 440 Hz at full level on the left, which 430 or 450 Hz would not give, and nothing on the right. */
export async function expectLeftOnlyTone(page) {
  const levels = async () => {
    const [left, right] = await nextSound(page);
    return { isTone: levelOf(left, 440) > 0.22, isRightSilent: peakOf(right) < 0.02 };
  };
  await expect.poll(levels).toEqual({ isTone: true, isRightSilent: true });
}

export const expectText = (locator, text) => expect.poll(() => locator.innerText()).toContain(text);

/** Waits until the `<pipeglass-player>` says that it plays by this transport. */
export const playsBy = (page, label = 'WebRTC') => page.locator('[part=transport]').getByText(label).waitFor();

/** Serves a page from another origin than the gateway's. Returns its port. */
export async function serveSite(html) {
  const server = createServer((_, response) => response.setHeader('content-type', 'text/html').end(html));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  closeAfterTest({ close: () => server.close().closeAllConnections() });
  return server.address().port;
}
