import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect } from 'vitest';
import { CARD_FRAMES, readCard } from './card.ts';
import { closeAfterTest, run, until } from './processes.ts';
import { expectToHear, LEFT_ONLY_TONE } from './tones.ts';

export const WITH_HISTORY_CACHE = '--enable-features=BackForwardCache';

export async function launchChromium(wrap = (path) => path, args = []) {
  return chromium.launch({
    executablePath: wrap((await run('sh', ['-c', 'command -v chromium || command -v chromium-browser'])).trim()),
    // People's browsers have this cache, which Playwright would turn off.
    ignoreDefaultArgs: args.includes(WITH_HISTORY_CACHE) ? ['--disable-back-forward-cache'] : [],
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
    // An even pace of looking could meet the same two states for ever.
    await sleep((seen.length * 13) % 40);
    seen.push(readCard(await nextFrame(page)));
    return seen.length >= 8 && new Set(seen.map(({ frame }) => frame)).size >= states;
  });
  expect(seen.filter(({ frame }) => frame === null)).toEqual([]);
  // A wrong matrix is about 25 off. The first frames of a stream are coarser than the rest, but never that far off.
  expect(seen.filter(({ colourError }) => colourError > 22)).toEqual([]);
  expect(seen.slice(-4).filter(({ colourError }) => colourError > 12)).toEqual([]);
}

/** Plays over WHEP as a stranger's page would. `prepare(connection)` runs in the page before the offer is made. */
export async function playWhep(
  page,
  gateway,
  id,
  { query = '', kinds = ['video'], prepare = () => {}, reroute = (answer) => answer } = {},
) {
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
  }, reroute(answer));
  return { answer, headers: response.headers };
}

export const statsOf = (page, type) =>
  page.evaluate(
    async (wanted) => [...(await connection.getStats()).values()].filter((stat) => stat.type === wanted),
    type,
  );

/** Hears a page's `<video>`. `next(tenths)` gives so many tenths of a second from now on, up to the 680 ms that fit. */
export const earOf = (page) => ({
  next: (tenths = 1) =>
    page.locator('video').evaluate(async (video, wanted) => {
      if (!window.analysers) {
        const context = new AudioContext({ sampleRate: 48_000 });
        const source = video.srcObject
          ? context.createMediaStreamSource(video.srcObject)
          : context.createMediaElementSource(video);
        const splitter = source.connect(new ChannelSplitterNode(context, { numberOfOutputs: 2 }));
        window.analysers = [0, 1].map((channel) =>
          splitter.connect(new AnalyserNode(context, { fftSize: 32_768 }), channel),
        );
      }
      const [{ context, fftSize }] = analysers;
      const count = Math.min(wanted, fftSize);
      const end = context.currentTime + count / context.sampleRate;
      while (context.currentTime < end) await new Promise((resolve) => setTimeout(resolve, 10));
      return analysers.map((analyser) => {
        const samples = new Float32Array(fftSize);
        analyser.getFloatTimeDomainData(samples);
        return [...samples.slice(-count)];
      });
    }, tenths * 4800),
});

export const expectLeftOnlyTone = (page) => expectToHear(earOf(page), LEFT_ONLY_TONE);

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
