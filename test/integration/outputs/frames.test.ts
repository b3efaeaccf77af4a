// Whole pictures for programs: always the newest, and only as many and as large as they ask for.
import { Pipeglass } from 'pipeglass';
import { expect, test } from 'vitest';
import { nowUs } from '../../../server/base/clock.ts';
import { plugIn } from '../../support/camera.ts';
import { distance, PATCHES, readCard } from '../../support/card.ts';
import { h264Card, jpegCard } from '../../support/coded.ts';
import { ADMIN, decodeImage, useGateway } from '../../support/gateway.ts';
import { refusal } from '../../support/graph.ts';
import { picturesIn } from '../../support/outputs.ts';
import { until } from '../../support/processes.ts';
import { framesOf, plugInMicrophone } from '../../support/sound.ts';

const world = useGateway();
const api = (token = ADMIN) => new Pipeglass({ url: world.gateway.origin, token });
const STILL_SCREEN = { format: 'BGRx', fps: 0, properties: { 'media.role': 'Screen' } };
const SHADES = { colourAt: (_x, _y, frame) => Array(3).fill(40 + 50 * frame) };

async function metricOf(name, id) {
  return Number(
    (await world.gateway.metrics()).match(new RegExp(`^pipeglass_source_${name}{source="${id}".* (\\S+)$`, 'm'))[1],
  );
}

/** Resolves once the gateway has had so many more of the source's frames. */
async function afterFrames(id, count) {
  const start = await metricOf('frames_total', id);
  await until(`${count} frames`, async () => (await metricOf('frames_total', id)) >= start + count);
}

async function pull(socket, format) {
  const count = framesOf(socket, format).length;
  socket.send('next');
  return until('a picture', () => framesOf(socket, format)[count]);
}

test.each([
  ['a raw camera', () => ({ matrix: 'bt709' })],
  ['an MJPEG camera', () => ({ format: 'MJPG', coded: jpegCard() })],
  ['an H.264 camera', () => ({ format: 'H264', coded: h264Card({ profile: 'baseline' }) })],
  ['a still screen', () => STILL_SCREEN],
])('bgr, gray and jpeg of %s have the right colours and width, pushed, pulled and polled', async (_, options) => {
  const { id } = await plugIn(world, options());
  const decode = {
    bgr: ({ data, width, height }) => picturesIn(data, `-f rawvideo -pix_fmt bgr24 -s ${width}x${height}`)[0],
    gray: ({ data, width, height }) => picturesIn(data, `-f rawvideo -pix_fmt gray -s ${width}x${height}`)[0],
    jpeg: ({ data }) => decodeImage(data),
  };
  const greys = PATCHES.map(([red, green, blue]) => Array(3).fill(0.299 * red + 0.587 * green + 0.114 * blue));
  for (const [format, width] of [
    ['bgr', 121],
    ['gray', 160],
    ['jpeg', 160],
    ['jpeg', 999],
  ]) {
    const path = `/sources/${id}/ws?format=${format}&width=${width}`;
    const [pushed, pulled] = [await world.gateway.socket(path), await world.gateway.socket(`${path}&pull=1`)];
    const frames = [await until('a picture', () => framesOf(pushed, format)[0]), await pull(pulled, format)];
    if (format !== 'jpeg') frames.push(await api().sources.frame(id, format, { width }));
    for (const frame of frames) {
      const picture = await decode[format](frame);
      expect([frame.width, picture.width]).toEqual(Array(2).fill(Math.min(width, 320)));
      expect(readCard(picture, format === 'gray' ? greys : PATCHES).colourError, format).toBeLessThanOrEqual(6);
    }
    for (const socket of [pushed, pulled]) socket.close();
  }
});

test('a reader that has paused pulls the newest picture, and nothing is made for it meanwhile', async () => {
  let shade = 0;
  const { id } = await plugIn(world, { ...SHADES, pick: () => shade });
  const socket = await world.gateway.socket(`/sources/${id}/ws?format=jpeg&pull=1`);
  await pull(socket, 'jpeg');
  shade = 3;
  const changedAtUs = nowUs();
  await afterFrames(id, 15);
  expect([
    socket.messages.length,
    await metricOf('encoded_frames_total', id),
    (await world.gateway.source(id)).viewers,
  ]).toEqual([1, 1, 1]);
  const { data, timeUs } = await pull(socket, 'jpeg');
  expect([timeUs > changedAtUs, distance([(await decodeImage(data)).data[0]], [190]) <= 3]).toEqual([true, true]);

  for (let count = 0; count < 5; count++) socket.send('next\n');
  await until('five more', () => socket.messages.length === 7);
  await afterFrames(id, 3);
  expect(new Set(framesOf(socket, 'jpeg').map((frame) => frame.timeUs)).size).toBe(7);
  socket.send('more');
  expect(await socket.ended).toBe('1008 with pull, the only message to send is the text next');
  expect(await refusal(world.gateway, 'GET', `/sources/${id}/ws?pull=1`)).toMatch(/^400 pull is for whole pictures/);
});

test('nothing is converted for a reader that has stopped, and it goes on with the newest picture', async () => {
  const { id } = await plugIn(world, { width: 640, height: 360, colourAt: () => Array(3).fill(255 * Math.random()) });
  const socket = await world.gateway.socket(`/sources/${id}/ws?format=jpeg&quality=100`);
  socket.pause();
  let encoded = -1;
  await until('the encoder to rest', async () => {
    const before = encoded;
    await afterFrames(id, 10);
    encoded = await metricOf('encoded_frames_total', id);
    return encoded === before;
  });
  const stoppedAtUs = nowUs();
  await afterFrames(id, 2);
  socket.resume();
  expect((await until('the next picture', () => framesOf(socket, 'jpeg')[encoded])).timeUs).toBeGreaterThan(
    stoppedAtUs,
  );
});

test("fps thins pictures out, pushed or pulled, and a screen's last change still comes", async () => {
  const { gateway } = world;
  const { id } = await plugIn(world);
  const [pushed, pulled] = await Promise.all(
    ['', '&pull=1'].map((more) => gateway.socket(`/sources/${id}/ws?format=gray&fps=5${more}`)),
  );
  for (let count = 0; count < 8; count++) pulled.send('next');
  for (const socket of [pushed, pulled]) {
    await until('eight pictures', () => socket.messages.length >= 8);
    const frames = framesOf(socket, 'gray');
    expect(frames[7].timeUs - frames[0].timeUs).toBeGreaterThan(1e6);
  }

  let shade = 0;
  const screen = await plugIn(world, {
    ...STILL_SCREEN,
    ...SHADES,
    fps: 0,
    realFps: 0,
    pick: () => 0,
    tamper: ({ blocks: [{ memory }] }) => memory.fill(shade),
  });
  const socket = await gateway.socket(`/sources/${screen.id}/ws?format=gray&fps=1`);
  await until('the first picture', () => socket.messages.length > 0);
  shade = 200;
  screen.sendFrame();
  await expect.poll(() => framesOf(socket, 'gray').at(-1).data[0]).toBe(200);
});

test('with after, every poll gets another picture, with its time on both clocks', async () => {
  const { gateway } = world;
  const { id } = await plugIn(world, { fps: 20 });
  const times = [(await api().sources.frame(id)).timeUs];
  for (let count = 0; count < 20; count++) {
    const route = count % 2 ? 'frame' : 'snapshot.jpg';
    const response = await gateway.ok(`/sources/${id}/${route}?after=${times.at(-1)}`);
    await response.arrayBuffer();
    times.push(Number(response.headers.get('x-frame-time')));
    const offsetMs = Date.parse(response.headers.get('x-frame-date')) - times.at(-1) / 1000;
    expect(Math.abs(offsetMs - (Date.now() - nowUs() / 1000))).toBeLessThan(50);
  }
  expect(times).toEqual([...new Set(times)].toSorted((a, b) => a - b));

  const soonUs = nowUs() + 400_000;
  const [later, now] = await Promise.all(
    [{ after: soonUs }, { after: 0 }].map((options) => api().sources.frame(id, 'rgb', options)),
  );
  expect([later.timeUs > soonUs, now.timeUs <= later.timeUs]).toEqual([true, true]);
  expect(await refusal(gateway, 'GET', `/sources/${id}/frame?after=${Date.now() * 1000}`)).toMatch(
    /^400 after is in the future/,
  );
});

test('a wait for a still screen ends with its change, with its token, or with its signal', async () => {
  const { gateway } = world;
  const screen = await plugIn(world, STILL_SCREEN);
  const issued = await gateway.issue(['screen']);
  await gateway.snapshot(screen.id);
  const { timeUs: after } = await api().sources.frame(screen.id);
  const stop = new AbortController();
  const [served, revoked, aborted] = [[ADMIN], [issued.token], [ADMIN, stop.signal]].map(([token, signal]) =>
    api(token)
      .sources.frame(screen.id, 'rgb', { after, signal })
      .catch((error) => error),
  );
  await until('the waits', async () =>
    (await api().sessions.overview()).takers.some(({ token }) => token.id === issued.id),
  );
  stop.abort();
  await gateway.remove(`/tokens/${issued.id}`);
  expect([await aborted, (await revoked).status]).toEqual([stop.signal.reason, 401]);
  screen.sendFrame();
  expect((await served).timeUs).toBeGreaterThan(after);
});

test('a socket says when its sources go and return, and tells of the clock only if it is asked to', async () => {
  const { gateway } = world;
  const [camera, microphone] = [await plugIn(world), await plugInMicrophone(world, [440, 0])];
  const plain = await gateway.socket(`/sources/${camera.id}/ws?format=rgb`);
  const full = await gateway.socket(`/sources/${camera.id}/ws?format=rgb&pull=1&clock=1&audio=${microphone.id}`);
  const textsOf = ({ messages }) => messages.filter(({ type }) => type && type !== 'audio');
  await pull(full, 'rgb');
  expect(textsOf(plain)).toEqual([]);
  expect(Math.abs(textsOf(full)[0].offsetUs / 1000 - (Date.now() - nowUs() / 1000))).toBeLessThan(50);

  camera.close();
  const [gone, back] = [false, true].map((online) => ({ type: 'source', id: camera.id, online }));
  await expect.poll(() => textsOf(plain)).toEqual([gone]);
  const asked = pull(full, 'rgb');
  await plugIn(world, { name: camera.name, width: 64, height: 48 });
  expect((await asked).width).toBe(64);
  await microphone.close();
  await expect
    .poll(() => textsOf(full).filter(({ type }) => type === 'source'))
    .toEqual([gone, back, { ...gone, id: microphone.id }]);
  expect(textsOf(plain)).toEqual([gone, back]);
});

test("the typed client's loop gives dated pictures, closes when it is left, and throws each cause", async () => {
  const { gateway } = world;
  const { id } = await plugIn(world);
  const startedAt = Date.now();
  for await (const frame of api().sources.pictures(id, { width: 160 })) {
    expect([frame.width, readCard({ ...frame, channels: 3 }).colourError <= 6]).toEqual([160, true]);
    expect([frame.date > startedAt - 1000, frame.date <= Date.now() + 50]).toEqual([true, true]);
    break;
  }
  await expect.poll(() => gateway.sessionsOf(id)).toEqual([]);

  await expect(api().sources.pictures('nobody').next()).rejects.toMatchObject({ name: 'ApiError', status: 404 });
  await expect(api().sources.sound(id).next()).rejects.toMatchObject({ status: 422 });
  const issued = await gateway.issue(['camera']);
  const pictures = api(issued.token).sources.pictures(id);
  await pictures.next();
  await gateway.remove(`/tokens/${issued.id}`);
  await expect(pictures.next()).rejects.toMatchObject({
    name: 'SocketClosed',
    code: 1008,
    message: 'the token was revoked',
  });
});

test("pulled sizes count towards a source's custom renditions", async () => {
  const { id } = await plugIn(world);
  const open = (width) => world.gateway.socket(`/sources/${id}/ws?format=gray&pull=1&width=${width}`);
  await Promise.all([1, 2, 3, 4, 5, 6, 7, 8].map(open));
  expect(await (await open(9)).ended).toMatch(/^1013 the source makes 8 custom renditions/);
  expect(await refusal(world.gateway, 'GET', `/sources/${id}/frame?width=9`)).toMatch(/^503 /);
  expect((await pull(await open(8), 'gray')).width).toBe(8);
});
