import { expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { h264Card } from '../../support/coded.ts';
import { useGateway } from '../../support/gateway.ts';
import { openHls } from '../../support/hls-client.ts';
import { picturesIn } from '../../support/outputs.ts';
import { until } from '../../support/processes.ts';
import { cardsIn, copyOf, expectLeftOnlyToneIn, expectMovingCard, expectWebcamIn } from '../../support/recordings.ts';
import { plugInMicrophone, plugInWebcam } from '../../support/sound.ts';

const world = useGateway(['--log-level', 'debug']);
const copyOfHls = (id) => copyOf(world.host, world.gateway.mediaUrl(`${id}/hls/index.m3u8`));

test('FFmpeg plays the first playlist of an idle camera, and of a sound alone', async () => {
  const [camera, microphone] = [await plugInWebcam(world), await plugInMicrophone(world, [440, 0])];
  const [both, sound] = await Promise.all([copyOfHls(camera.id), copyOfHls(microphone.id)]);
  await expectWebcamIn(both);
  expectLeftOnlyToneIn(sound);
});

test.each([
  ['a still screen', () => ({ format: 'BGRx', fps: 0 })],
  ['a camera at 2 fps', () => ({ fps: 2 })],
  ['a camera that is slower than it says', () => ({ fps: 30, realFps: 3 })],
  ['an H.264 camera with rare keyframes', () => ({ format: 'H264', coded: h264Card({ frames: 120 }) })],
])('of %s, each segment is within the target duration and plays alone', async (_, options) => {
  const stream = await openHls(world.gateway, (await plugIn(world, options())).id);
  const segments = await stream.segments();
  expect(segments.length).toBeGreaterThanOrEqual(2);
  for (const segment of segments) {
    expect(Math.round(segment.seconds)).toBe(1);
    expect(cardsIn(await stream.read(segment)).filter(({ frame }) => frame !== null)).not.toEqual([]);
  }
});

test('a change of size and a replug are discontinuities, each with a new initialization segment', async () => {
  const first = await plugIn(world, { name: 'porch' });
  const stream = await openHls(world.gateway, 'porch');
  async function expectNext(init, width) {
    const segment = await until(init, async () => (await stream.segments()).find((each) => each.init === init));
    expect(await stream.playlist()).toContain(`#EXT-X-DISCONTINUITY\n#EXT-X-MAP:URI="${init}"`);
    const bytes = await stream.read(segment);
    expect(new Set(picturesIn(bytes, '-f mp4').map((picture) => picture.width))).toEqual(new Set([width]));
    expectMovingCard(cardsIn(bytes));
  }
  first.change({ width: 480, height: 270 });
  await expectNext('init-1.mp4', 480);

  first.close();
  await expect.poll(() => world.gateway.source('porch')).toMatchObject({ online: false });
  // hls.js tries again after a 503, and never after a 409.
  expect((await world.gateway.api('/sources/porch/hls/index.m3u8')).status).toBe(503);
  await plugIn(world, { name: 'porch', width: 480, height: 270 });
  await expectNext('init-2.mp4', 480);
});

test('a viewer is listed and counted, its URLs hold no token, and they die with the token', async () => {
  const { gateway } = world;
  const camera = await plugIn(world);
  const issued = await gateway.issue(['camera']);
  expect((await gateway.api(`/sources/${camera.id}/hls/index.m3u8`, { method: 'HEAD' })).status).toBe(200);
  expect(camera.starts).toBe(0);

  const stream = await openHls(gateway.as(issued), camera.id);
  expect(stream.index).toMatch(/CODECS="avc1\.\w{6}"\n[\da-f]{32}\/media\.m3u8\n$/);
  await stream.read((await stream.segments())[0]);
  expect(await gateway.sessionsOf(camera.id)).toMatchObject([{ transport: 'hls' }]);
  expect(await gateway.metrics()).toMatch(new RegExp(`^pipeglass_.*viewers.*"${camera.id}".* 1$`, 'm'));
  const fromChromecast = await fetch(stream.url, { headers: { origin: 'https://receiver.test' } });
  expect(fromChromecast.headers.get('access-control-allow-origin')).toBeTruthy();

  await gateway.remove(`/tokens/${issued.id}`);
  expect((await fetch(stream.url)).status).toBe(404);
  await until('the camera to stop', () => !camera.isStreaming);
  const secrets = [issued.token, stream.url.pathname.split('/').at(-2)];
  const records = gateway.program.stderr + JSON.stringify(await gateway.json('/audit'));
  expect(secrets.filter((secret) => records.includes(secret))).toEqual([]);
});
