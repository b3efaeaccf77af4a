import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { distance, PATCHES, readCard } from '../../support/card.ts';
import { ffmpeg, h264Card, jpegCard } from '../../support/coded.ts';
import { decodeImage, useGateway } from '../../support/gateway.ts';
import { toYuv } from '../../support/pixels.ts';
import { closeAfterTest, run, until } from '../../support/processes.ts';
import { cardsIn, expectMovingCard, probe } from '../../support/recordings.ts';
import { framesOf, plugInMicrophone, plugInWebcam } from '../../support/sound.ts';
import { channelsOf, expectTones, LEFT_ONLY_TONE } from '../../support/tones.ts';

const world = useGateway(['--encoder', 'nvenc']);
const urlOf = (path) => world.gateway.mediaUrl(path);

/** Reads an HTTP stream into `body()` until the test ends. */
async function record(path) {
  const stop = new AbortController();
  closeAfterTest({ close: () => stop.abort() });
  const response = await world.gateway.ok(path, { signal: stop.signal });
  const chunks = [];
  response.body.pipeTo(new WritableStream({ write: (chunk) => void chunks.push(chunk) })).catch(() => {});
  const body = () => Buffer.concat(chunks);
  const count = (text) => body().toString('latin1').split(text).length - 1;
  return { response, body, count, stop: () => stop.abort() };
}

describe('stills', () => {
  test.each(['jpg', 'png', 'webp'])('snapshot.%s?width= scales', async (type) => {
    const image = await world.gateway.snapshot((await plugIn(world)).id, `snapshot.${type}?width=160`);
    expect(image).toMatchObject({ format: type.replace('jpg', 'jpeg'), width: 160, height: 90 });
    expect(readCard(image).colourError).toBeLessThanOrEqual(6);
  });

  test.each(['BGRx', 'YUY2'])('raw frames of %s are tightly packed, opaque, and say their colours', async (format) => {
    const { id } = await plugIn(world, { format, width: 213, height: 131, pad: 8, matrix: 'bt709' });
    for (const [name, channels] of [
      ['rgb', 3],
      ['rgba', 4],
      ['i420', 1],
    ]) {
      const response = await world.gateway.ok(`/sources/${id}/frame?format=${name}`);
      const [width, height, matrix, range] = ['width', 'height', 'matrix', 'range'].map((key) =>
        response.headers.get(`x-frame-${key}`),
      );
      const data = new Uint8Array(await response.arrayBuffer());
      const chroma = name === 'i420' ? 107 * 66 : 0;
      expect([width, height, data.length]).toEqual(['213', '131', 213 * 131 * channels + 2 * chroma]);
      if (chroma)
        expect(
          distance([data[0], data.at(-2 * chroma), data.at(-chroma)], toYuv(PATCHES[0], { matrix, range })),
        ).toBeLessThanOrEqual(1);
      else expect(readCard({ data, width: 213, height: 131, channels }).colourError).toBeLessThanOrEqual(3);
      if (name === 'rgba') expect(data.every((value, at) => at % 4 < 3 || value === 255)).toBe(true);
    }
  });

  test("the manual's Python example reads frames", async () => {
    const { id } = await plugIn(world, { format: 'RGB' });
    const [, example] = readFileSync('docs/recipes.md', 'utf8').match(/```python\n(.*?)```/s);
    const script = example.replace('http://127.0.0.1:8420', world.gateway.origin).replace('demo-camera', id);
    const output = await run('python3', ['-c', script], {
      env: { PATH: process.env.PATH, TOKEN: world.gateway.signInToken },
    });
    expect(output).toContain('320x180, top left (200, 40, 40)');
  });
});

test('what a source cannot give is refused by cause, before any stream starts', async () => {
  const [camera, microphone] = [await plugIn(world), await plugInMicrophone(world, [440, 440])];
  for (const [path, status, detail] of [
    [`${camera.id}/frame?format=bmp`, 400, 'allowed values: rgb, rgba, i420'],
    [`${camera.id}/snapshot.jpg?width=0`, 400, 'width must be >= 1'],
    [`${camera.id}/snapshot.jpg?width=7680`, 400, '7680x4320; the limit'],
    [`${camera.id}/stream.mp4?audio=nothing`, 404, 'no source "nothing"'],
    [`${camera.id}/stream.mp4?audio=${camera.id}`, 400, 'has no sound'],
    [`${microphone.id}/snapshot.png`, 422, 'has no picture'],
    [`${microphone.id}/stream.mjpeg`, 422, 'has no picture'],
  ]) {
    expect(await (await world.gateway.api(`/sources/${path}`)).json()).toMatchObject({
      status,
      detail: expect.stringContaining(detail),
    });
  }
  await expect(world.gateway.socket(`/sources/${camera.id}/ws?format=pcm`)).rejects.toThrow('422');
});

describe('stream.mjpeg', () => {
  async function jpegsFrom(id) {
    const { body, count } = await record(`/sources/${id}/stream.mjpeg`);
    await until('frames', () => count('--frame') > 12);
    const parts = body().toString('latin1').split('--frame\r\n').slice(1, -1);
    return parts.map((part) => Buffer.from(part.slice(part.indexOf('\r\n\r\n') + 4, -2), 'latin1'));
  }

  test('has the right colours, and ffprobe reads it', async () => {
    const { id } = await plugIn(world, { matrix: 'bt709', width: 321, height: 181 });
    expectMovingCard((await Promise.all((await jpegsFrom(id)).map(decodeImage))).map((image) => readCard(image)));
    expect((await probe(urlOf(`${id}/stream.mjpeg`))).streams).toMatchObject([
      { codec_name: 'mjpeg', width: 321, height: 181 },
    ]);
  });

  test("passes a camera's own frames through, with Huffman tables added", async () => {
    const coded = jpegCard();
    const jpegs = await jpegsFrom((await plugIn(world, { format: 'MJPG', coded })).id);
    const scanOf = (jpeg) => jpeg.subarray(jpeg.indexOf(Buffer.of(0xff, 0xda))).toString('hex');
    expect(new Set(jpegs.map(scanOf))).toEqual(new Set(coded.map(scanOf)));
    expect([coded[0], jpegs[0]].map((jpeg) => jpeg.includes(Buffer.of(0xff, 0xc4)))).toEqual([false, true]);
    expectMovingCard((await Promise.all(jpegs.map(decodeImage))).map((image) => readCard(image)));
  });
});

describe('stream.mp4', () => {
  test('a recording that is cut off anywhere has the picture and the paired sound; leaving ends the stream', async () => {
    const { id } = await plugInWebcam(world);
    const recording = await record(`/sources/${id}/stream.mp4`);
    await until('two seconds', () => recording.count('moof') > 160);
    recording.stop();
    const [file, cut] = [`${world.host.folder}/cut.mp4`, recording.body().subarray(0, -37)];
    writeFileSync(file, cut);

    const { streams, format } = await probe(file);
    expect(streams).toMatchObject([
      { codec_name: 'h264', width: 320 },
      { codec_name: 'opus', channels: 2, sample_rate: '48000' },
    ]);
    expect(Number(format.duration)).toBeGreaterThan(1.5);
    expect(Math.abs(streams[0].duration - streams[1].duration)).toBeLessThan(0.5);
    expectMovingCard(cardsIn(cut).slice(0, -1));
    expectTones(channelsOf(ffmpeg(`-i ${file} -ss 0.5 -f s16le -`)), LEFT_ONLY_TONE);
    await expect.poll(async () => (await world.gateway.source(id)).viewers).toBe(0);
  });

  test('ffprobe reads it live, also of a sound alone', async () => {
    const [camera, microphone] = [await plugIn(world), await plugInMicrophone(world, [440, 440])];
    const probes = await Promise.all([camera, microphone].map(({ id }) => probe(urlOf(`${id}/stream.mp4`))));
    expect(probes.map(({ streams }) => streams.map((stream) => stream.codec_name))).toEqual([['h264'], ['opus']]);
  });

  test('plays on through a change of size', async () => {
    const camera = await plugIn(world);
    const recording = await record(`/sources/${camera.id}/stream.mp4`);
    await until('a start', () => recording.count('moof') > 4);
    camera.change({ width: 480, height: 270 });
    await until('more', () => recording.count('moof') > 40);
    const [fragments, cards] = [recording.count('moof'), cardsIn(recording.body())];
    expect([recording.count('moov'), cards.length >= fragments - 1]).toEqual([1, true]);
    expectMovingCard(cards);
  });
});

describe('H.264 over WebSocket', () => {
  const streamOf = (socket) => Buffer.concat(framesOf(socket, 'h264').map(({ data }) => data));

  test('comes with its config, with Opus beside it; a forced encoder that is not there falls back to software', async () => {
    const { id } = await plugInWebcam(world);
    const socket = await world.gateway.socket(`/sources/${id}/ws`);
    await until('frames', () => framesOf(socket, 'h264').length > 12 && framesOf(socket, 'opus').length > 12);
    expect(socket.messages).toContainEqual({
      type: 'video',
      codec: expect.stringMatching(/^avc1\.42c0/),
      codedWidth: 320,
      codedHeight: 180,
    });
    expectMovingCard(cardsIn(streamOf(socket), '-f h264 '));
    expect((await world.gateway.source(id)).encoder).toBe('libx264');
    expect(world.gateway.program.stderr).toMatch(/"rejected":\["cannot open h264_nvenc.*encoding with libx264/);
  });

  test("an H.264 camera's frames pass through; a late viewer starts at once, and the first notices nothing", async () => {
    const coded = h264Card({ frames: 60 });
    const camera = await plugIn(world, { format: 'H264', coded });
    const isOwn = ({ data }) => coded.some((frame) => frame.equals(data));
    const first = await world.gateway.socket(`/sources/${camera.id}/ws`);
    await until('passthrough', () => framesOf(first, 'h264').some((frame) => isOwn(frame) && !frame.keyframe));
    expect((await world.gateway.source(camera.id)).encoder).toBe('passthrough');

    const late = await world.gateway.socket(`/sources/${camera.id}/ws`);
    await until('passthrough again', () => framesOf(late, 'h264').filter(isOwn).length > 8);
    const [start] = framesOf(late, 'h264');
    expect([start.keyframe, isOwn(start)]).toEqual([true, false]);
    const frames = framesOf(first, 'h264');
    const sincePassing = frames.slice(frames.findIndex(isOwn));
    expect(sincePassing.filter((frame) => !isOwn(frame))).toEqual([]);
    for (const socket of [first, late]) expectMovingCard(cardsIn(streamOf(socket), '-f h264 '));
  });
});

test('a consumer that stops reading costs bounded memory, delays nobody, and resumes at the live edge', async () => {
  const { gateway } = world;
  const { id } = await plugIn(world, { width: 640, height: 360 });
  const residentMb = () =>
    readFileSync(`/proc/${gateway.program.pid}/status`, 'utf8').match(/VmRSS:\s+(\d+)/)[1] / 1024;
  const [stalled, reader] = [
    await gateway.socket(`/sources/${id}/ws?format=rgba`),
    await gateway.socket(`/sources/${id}/ws?format=rgba`),
  ];
  let received = 0;
  reader.removeAllListeners('message').on('message', () => received++);
  await until('a steady state', () => received > 100);
  const before = residentMb();
  stalled.pause();
  stalled.messages.length = 0;
  await until('300 MB for the other', () => received > 430, 40_000);
  expect(residentMb() - before).toBeLessThan(100);

  const now = Number((await gateway.ok(`/sources/${id}/frame`)).headers.get('x-frame-time'));
  stalled.resume();
  await until('the live edge', () => framesOf(stalled, 'rgba').at(-1)?.timeUs >= now);
  expect(framesOf(stalled, 'rgba').filter(({ timeUs }) => timeUs < now).length).toBeLessThan(50); // what the kernel held
  stalled.close();
  await once(stalled, 'close');
});
