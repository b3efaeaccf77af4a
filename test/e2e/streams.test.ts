import { expect, test } from 'vitest';
import { decodeFrame } from '../../shared/frames.ts';
import { expectCard, expectLeftOnlyTone, useChromium } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { readCard } from '../support/card.ts';
import { decodeImage, useGateway } from '../support/gateway.ts';
import { until } from '../support/processes.ts';
import { plugInWebcam } from '../support/sound.ts';
import { expectToHear, LEFT_ONLY_TONE } from '../support/tones.ts';

const world = useGateway();
const newPage = useChromium();

/** A page on the gateway's origin with a `<video>`, and the URL of a source's route. */
async function open(id, route) {
  const { origin, signInToken } = world.gateway;
  const page = await newPage({ bypassCSP: true });
  await page.goto(`${origin}/healthz`);
  await page.evaluate(() =>
    document.body.replaceChildren(Object.assign(document.createElement('video'), { autoplay: true })),
  );
  const url = new URL(`${origin}/api/v1/sources/${id}/${route}`);
  url.searchParams.set('token', signInToken);
  return { page, url: url.href };
}

/** Runs `start` in the page. It returns what to do with each config and each frame of the WebSocket. */
async function consume(id, route, start) {
  const { page, url } = await open(id, route);
  const handlers = await page.evaluateHandle(start);
  const socket = await world.gateway.socket(new URL(url).pathname.replace('/api/v1', '') + new URL(url).search);
  const pass = (message) => {
    const frame = Buffer.isBuffer(message) && decodeFrame(message);
    const value = frame ? { ...frame, data: Buffer.from(frame.data).toString('base64') } : message;
    const handle = ({ onConfig, onFrame }, each) =>
      each.data ? onFrame({ ...each, data: Uint8Array.fromBase64(each.data) }) : onConfig(each);
    handlers.evaluate(handle, value).catch(() => {}); // the page closes before the socket
  };
  socket.messages.forEach(pass);
  socket.messages.push = pass;
  return page;
}

test('WebCodecs decodes the H.264 and Opus frames as they are', async () => {
  const page = await consume((await plugInWebcam(world)).id, 'ws?format=h264', () => {
    const track = new MediaStreamTrackGenerator({ kind: 'video' });
    const writer = track.writable.getWriter();
    document.querySelector('video').srcObject = new MediaStream([track]);
    window.heard = [[], []];
    const hear = (data) => {
      for (const [planeIndex, channel] of heard.entries()) {
        const samples = new Float32Array(data.numberOfFrames);
        data.copyTo(samples, { planeIndex, format: 'f32-planar' });
        channel.push(...samples);
      }
      data.close();
    };
    const video = new VideoDecoder({ output: (frame) => writer.write(frame), error: reportError });
    const audio = new AudioDecoder({ output: hear, error: reportError });
    return {
      onConfig: (config) =>
        (config.type === 'video' ? video : audio).configure({ ...config, optimizeForLatency: true }),
      onFrame({ format, keyframe, timeUs, data }) {
        const chunk = { type: keyframe ? 'key' : 'delta', timestamp: timeUs, data };
        if (format === 'h264') video.decode(new EncodedVideoChunk(chunk));
        else audio.decode(new EncodedAudioChunk(chunk));
      },
    };
  });
  await expectCard(page, '320x180');
  async function next(tenths = 1) {
    const start = await page.evaluate(() => heard[0].length);
    const end = start + tenths * 4800;
    await until('decoded sound', () => page.evaluate((count) => heard[1].length >= count, end));
    return page.evaluate((range) => heard.map((channel) => channel.slice(...range)), [start, end]);
  }
  await expectToHear({ next }, LEFT_ONLY_TONE);
});

test('MSE plays the MP4 with its sound, through a change of size', async () => {
  const camera = await plugInWebcam(world);
  const page = await consume(camera.id, 'ws?format=mp4', async () => {
    const source = new MediaSource();
    const video = Object.assign(document.querySelector('video'), { autoplay: false, src: URL.createObjectURL(source) });
    const next = (target, event) => new Promise((resolve) => target.addEventListener(event, resolve, { once: true }));
    let [queue, buffer] = [next(source, 'sourceopen'), null];
    const inTurn = (step) => {
      queue = queue.then(step);
    };
    return {
      onConfig: ({ mimeType }) =>
        inTurn(() => {
          buffer?.changeType(mimeType);
          buffer ??= source.addSourceBuffer(mimeType);
        }),
      onFrame: ({ data }) =>
        inTurn(() => {
          // With no reserve, any hiccup of the machine would break the sound.
          if (video.paused && video.buffered.length > 0 && video.buffered.end(0) > 1) video.play();
          buffer.appendBuffer(data);
          return next(buffer, 'updateend');
        }),
    };
  });
  await expectCard(page, '320x180');
  await expectLeftOnlyTone(page);
  camera.change({ width: 480, height: 270 });
  await expectCard(page, '480x270');
  expect(await page.evaluate(() => document.querySelector('video').buffered.length)).toBe(1);
});

test('an <img> shows stream.mjpeg, even of a still screen', async () => {
  const { page, url } = await open((await plugIn(world, { format: 'BGRx', fps: 0 })).id, 'stream.mjpeg');
  await page.evaluate((src) => document.body.replaceChildren(Object.assign(new Image(320, 180), { src })), url);
  const card = async () => readCard(await decodeImage(await page.locator('img').screenshot()));
  await until('a picture', () => page.locator('img').evaluate(({ naturalWidth }) => naturalWidth > 0));
  const { frame, colourError } = await card();
  expect(frame).toBe(0);
  expect(colourError).toBeLessThanOrEqual(5);
});
