import { expect, test } from 'vitest';
import { expectCard, nextFrame, playWhep, statsOf, useChromium } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { cardColour, distance, pixelAt, readCard } from '../support/card.ts';
import { h264Card, jpegCard, PADDED } from '../support/coded.ts';
import { useGateway } from '../support/gateway.ts';
import { renderPlanes } from '../support/pixels.ts';
import { closeAfterTest, until } from '../support/processes.ts';

const world = useGateway(['--encoder', 'software']);
const newPage = useChromium();

async function play(id, options) {
  const page = await newPage();
  await playWhep(page, world.gateway, id, options);
  return page;
}

test.each([
  [{ format: 'YUY2', width: 1280, height: 720 }, '1280x720'],
  [{ format: 'I420', matrix: 'bt709' }, '320x180'],
  [{ format: 'I420', range: 'full' }, '320x180'],
  [{ format: 'RGB', width: 427, height: 241 }, '426x240'],
  [{ format: 'RGBA' }, '320x180'],
  [{ format: 'RGBx' }, '320x180'],
  [{ format: 'BGRx', pad: 64 }, '320x180'],
])('%j plays in the right colours', async (options, size) => {
  await expectCard(await play((await plugIn(world, options)).id), size);
});

test.each([
  ['YUY2', 1280, 720],
  ['I420', 642, 362],
  ['RGB', 642, 362],
  ['BGRx', 640, 360],
])("GStreamer's %s at %ix%i plays and gives a snapshot", async (format, width, height) => {
  const name = `gstreamer-${format.toLowerCase()}`;
  const pipeline = `videotestsrc is-live=true pattern=smpte75 ! video/x-raw,format=${format},width=${width},height=${height},framerate=30/1
    ! pipewiresink mode=provide stream-properties=p,media.class=Video/Source,media.role=Camera,node.name=${name}`;
  closeAfterTest(world.host.spawn('gst-launch-1.0', ...pipeline.split(/\s+/)));
  const { id } = await world.gateway.findSource(name);
  const bars = ['111', '110', '011', '010', '101', '100', '001'].map((bits) => [...bits].map((bit) => bit * 191));
  const errorOf = (image) =>
    distance(
      bars.map((_, bar) => pixelAt(image, (bar + 0.5) / 7, 0.3)),
      bars,
    );

  const page = await play(id);
  expect((await nextFrame(page)).size).toBe(`${width}x${height}`);
  for (let frame = 0; frame < 5; frame++) expect(errorOf(await nextFrame(page))).toBeLessThanOrEqual(12);
  expect(errorOf(await world.gateway.snapshot(id))).toBeLessThanOrEqual(4);
});

test('Chromium gets AES-GCM, sender reports and no cause for a PLI', async () => {
  const page = await play((await plugIn(world)).id);
  await until('a sender report', async () => (await statsOf(page, 'remote-outbound-rtp')).length > 0);
  expect(await statsOf(page, 'transport')).toMatchObject([{ srtpCipher: expect.stringContaining('GCM') }]);
  expect(await statsOf(page, 'inbound-rtp')).toMatchObject([{ packetsLost: 0, pliCount: 0, keyFramesDecoded: 1 }]);
});

test('a player that also asks for sound, first, gets the picture', async () => {
  await expectCard(await play((await plugIn(world)).id, { kinds: ['audio', 'video'] }), '320x180');
});

test('a still picture reaches a late viewer', async () => {
  const camera = await plugIn(world, { format: 'BGRx', fps: 0 });
  await expectCard(await play(camera.id), '320x180', { states: 1 });
  const sent = camera.sent;
  await expectCard(await play(camera.id), '320x180', { states: 1 });
  expect(camera.sent).toBe(sent);
});

test('a screen that is repeated by skip frames shows each change, with no further keyframe', async () => {
  const [width, height] = [320, 180];
  let state = 0;
  const draw = () => renderPlanes('BGRx', { width, height }, (x, y) => cardColour(x / width, y / height, state));
  const tamper = ({ blocks }) => blocks[0].memory.set(draw()[0].data);
  const screen = await plugIn(world, { format: 'BGRx', width, height, fps: 0, tamper });
  const page = await play(screen.id);
  const received = async () => (await statsOf(page, 'inbound-rtp'))[0];
  await nextFrame(page);
  for (state of [1, 2, 3]) {
    await until('a frame of a few bytes', async () => {
      const before = await received();
      await nextFrame(page);
      const bytes = (await received()).bytesReceived - before.bytesReceived;
      return bytes > 0 && bytes < 12;
    });
    screen.sendFrame();
    await until(`state ${state}`, async () => readCard(await nextFrame(page)).frame === state);
  }
  expect(readCard(await nextFrame(page)).colourError).toBeLessThanOrEqual(12);
  expect(await received()).toMatchObject({ pliCount: 0, keyFramesDecoded: 1 });
});

test('a pointer that goes out in patch frames is in one place at a time, with no further keyframe', async () => {
  const [width, height, side] = [320, 180, 16];
  const places = [32, 96, 160, 224];
  const isPointer = (x, y, left) => x >= left && x < left + side && y >= 64 && y < 64 + side;
  const pictures = places.map((left) =>
    renderPlanes('BGRx', { width, height }, (x, y) => Array(3).fill(isPointer(x, y, left) ? 255 : 0)),
  );
  const tamper = ({ blocks }, count) => blocks[0].memory.set(pictures[count % places.length][0].data);
  const screen = await plugIn(world, { format: 'BGRx', width, height, fps: 0, realFps: 30, tamper });
  await world.gateway.ok(`/sources/${screen.id}`, { method: 'PATCH', json: { bitrate: 4_000_000 } });
  const page = await play(screen.id);
  const received = async () => (await statsOf(page, 'inbound-rtp'))[0];
  await nextFrame(page);
  // A patch of the old and the new place takes 768 bytes, and x264 takes a few dozen.
  await until('patch frames', async () => {
    const { bytesReceived, framesDecoded } = await received();
    return framesDecoded > 40 && bytesReceived / framesDecoded > 250;
  });
  const seen = new Set();
  await until('the pointer in every place', async () => {
    const image = await nextFrame(page);
    const lit = places.filter((left) => pixelAt(image, (left + side / 2) / width, 72 / height)[1] > 128);
    expect(lit).toHaveLength(1);
    return seen.add(lit[0]).size === places.length;
  });
  expect(await received()).toMatchObject({ pliCount: 0, keyFramesDecoded: 1 });
});

test('closing the connection in the browser ends the session', async () => {
  const { id } = await plugIn(world);
  const page = await play(id);
  await nextFrame(page);
  await page.evaluate(() => connection.close());
  await expect.poll(async () => (await world.gateway.source(id)).viewers).toBe(0);
});

test.each([{ matrix: 'bt601' }, { matrix: 'bt709' }, { range: 'full' }, { format: 'BGRx', width: 1280, height: 720 }])(
  'a viewer that offers only VP8 gets %j in the right colours',
  async (options) => {
    const prepare = (connection) => {
      const { codecs } = RTCRtpReceiver.getCapabilities('video');
      connection.getTransceivers()[0].setCodecPreferences(codecs.filter(({ mimeType }) => mimeType === 'video/VP8'));
    };
    const page = await play((await plugIn(world, options)).id, { prepare });
    await expectCard(page, options.width ? '1280x720' : '320x180');
    expect(await statsOf(page, 'codec')).toMatchObject([{ mimeType: 'video/VP8' }]);
  },
);

test.each([{ matrix: 'bt601' }, { format: 'BGRx', width: 1280, height: 720, properties: { 'media.role': 'Screen' } }])(
  'a viewer that asks for AV1 gets %j in the right colours, through a change of size',
  async (options) => {
    const camera = await plugIn(world, options);
    const page = await play(camera.id, { query: '?codec=av1' });
    await expectCard(page, options.width ? '1280x720' : '320x180');
    camera.change({ width: 480, height: 360 });
    await expectCard(page, '480x360');
    expect(await statsOf(page, 'codec')).toMatchObject([{ mimeType: 'video/AV1' }]);
    expect(await statsOf(page, 'inbound-rtp')).toMatchObject([{ pliCount: 0 }]);
  },
);

test('an MJPEG camera plays', async () => {
  await expectCard(await play((await plugIn(world, { format: 'MJPG', coded: jpegCard() })).id), '320x180');
});

test.each([
  [{ profile: 'high' }, 'all', 'passthrough'],
  [{ profile: 'baseline' }, '42e01f', 'passthrough'],
  [{ profile: 'high', params: PADDED }, 'all', 'passthrough'],
  [{ profile: 'high' }, '42e01f', 'libx264'],
  [{ profile: 'high', bFrames: 2 }, 'all', 'libx264'],
])('an H.264 camera %j, for a viewer that takes %s profiles, plays by %s', async (options, profiles, encoder) => {
  const camera = await plugIn(world, { format: 'H264', coded: h264Card(options) });
  const onlyBaseline = (connection) => {
    const { codecs } = RTCRtpReceiver.getCapabilities('video');
    connection
      .getTransceivers()[0]
      .setCodecPreferences(codecs.filter(({ sdpFmtpLine }) => sdpFmtpLine?.includes('42e01f')));
  };
  const page = await play(camera.id, profiles === 'all' ? {} : { prepare: onlyBaseline });
  await nextFrame(page);
  const sent = camera.sent;
  await until("two of the camera's keyframes", () => camera.sent > sent + 32);
  await expectCard(page, '320x180');
  await expect.poll(async () => (await world.gateway.source(camera.id)).encoder).toBe(encoder);
});

test('a change of size in mid-stream plays on', async () => {
  const camera = await plugIn(world);
  const page = await play(camera.id);
  await expectCard(page, '320x180');
  camera.change({ width: 480, height: 360 });
  await expectCard(page, '480x360');
});
