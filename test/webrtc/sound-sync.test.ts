import { expect, test } from 'vitest';
import { playWhep, useChromium } from '../support/browser.ts';
import { useGateway } from '../support/gateway.ts';
import { until } from '../support/processes.ts';
import { beepDelays, plugInClapper } from '../support/sound.ts';

const world = useGateway();

const newPage = useChromium();

const BOTH = ['video', 'audio'];

/** Runs in the page: notes when each picture is shown and each 10 ms of sound is played. */
function observe() {
  const video = document.querySelector('video');
  const context = new OffscreenCanvas(1, 1).getContext('2d', { willReadFrequently: true });
  Object.assign(window, { picture: [], sound: [] });
  video.requestVideoFrameCallback(function onFrame(_, { presentationTime }) {
    context.drawImage(video, 0, 0, 1, 1);
    picture.push([presentationTime, context.getImageData(0, 0, 1, 1).data[0] > 128]);
    video.requestVideoFrameCallback(onFrame);
  });
  const write = (data) => {
    const samples = new Float32Array(data.numberOfFrames);
    data.copyTo(samples, { planeIndex: 0, format: 'f32-planar' });
    sound.push([performance.now(), samples.some((sample) => sample > 0.2)]);
    data.close();
  };
  new MediaStreamTrackProcessor({ track: video.srcObject.getAudioTracks()[0] }).readable.pipeTo(
    new WritableStream({ write }),
  );
}

test.each([
  { query: '', early: 40, late: 40 },
  // Where ITU-R BT.1359 finds that people begin to notice.
  { query: '?latency=low', early: 45, late: 125 },
])(
  'a flash and a beep stay together with $query, though the audio clock is 0.5% slow',
  async ({ query, early, late }) => {
    const page = await newPage();
    await page.goto(`${world.gateway.origin}/healthz`);
    await playWhep(page, world.gateway, (await plugInClapper(world, 0.995)).id, { kinds: BOTH, query });
    await page.evaluate(observe);
    const delays = async () => beepDelays(...(await page.evaluate(() => [picture, sound])));
    // By the twelfth, an uncorrected clock would be 60 ms behind.
    await until('twelve claps', async () => (await delays()).length >= 12, 30_000);
    const median = async () => (await delays()).slice(-5).sort((a, b) => a - b)[2];
    const isInStep = (delay) => delay > -early && delay < late;
    // The browser lines the two up in small steps. Once it has, they must stay so.
    await until('sound and picture to line up', async () => isInStep(await median()), 25_000);
    const claps = (await delays()).length;
    await until('three more claps', async () => (await delays()).length >= claps + 3);
    expect(await median()).toSatisfy(isInStep);
  },
);
