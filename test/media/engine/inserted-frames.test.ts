import { spawnSync } from 'node:child_process';
import { expect, onTestFinished, test, vi } from 'vitest';
import { X264 } from '../../../native/x264.ts';
import { InsertedFrames } from '../../../server/codecs/h264/inserted-frames.ts';
import { ffmpeg } from '../../support/coded.ts';
import { openDesk, textPage } from '../../support/desk.ts';
import { closeAfterTest } from '../../support/processes.ts';
import { seededRandom } from '../../support/random.ts';

/** Returns a checksum of each picture that FFmpeg decodes. */
const picturesOf = (frames) =>
  String(ffmpeg('-xerror -f h264 -i - -fps_mode passthrough -f framecrc -', Buffer.concat(frames))).match(/ 0x\w+$/gm);

/** FFmpeg's decoder hides a wrong `frame_num`, so its parser is asked for that of each slice. */
function numbersOf(frames) {
  const args = '-f h264 -i - -c copy -bsf:v trace_headers -f null -'.split(' ');
  const { stderr } = spawnSync('ffmpeg', args, { input: Buffer.concat(frames), encoding: 'utf8', maxBuffer: 1 << 28 });
  const packets = stderr.split('Packet:').slice(1);
  return packets.map((text) => [...new Set([...text.matchAll(/ frame_num .* = (\d+)/g)].map(([, n]) => Number(n)))]);
}

/** Stripes that move, in one plane's layout. */
function planeAt(step, width, height) {
  const data = new Uint8Array(width * height);
  for (let row = 0; row < height; row++) data.fill((7 * row + 11 * step) % 256, row * width, (row + 0.5) * width);
  return { data, stride: width };
}

test.each([
  ['one macroblock', { width: 16, height: 16 }, {}],
  ['a size that ends within a macroblock', { width: 322, height: 182 }, {}],
  ['a slice for each thread', { width: 320, height: 400 }, { threads: 3 }],
  ['slices that fit a packet', { width: 320, height: 180 }, { 'slice-max-size': 100 }],
  ['4:4:4', { width: 320, height: 180, layout: 'i444' }, {}],
])('with %s, skip frames repeat the picture and change no other', (_, { width, height, layout = 'i420' }, options) => {
  const x264 = closeAfterTest(new X264({ width, height, layout }, { qp: 26, keyint: 'infinite', ...options }));
  const inserted = new InsertedFrames(Math.ceil(width / 16) * Math.ceil(height / 16));
  const random = seededRandom(16);
  const divisor = layout === 'i420' ? 2 : 1;
  const [plain, mixed, sources, numbers] = [[], [], [], []];
  for (let step = 0; step < 60; step++) {
    const isKeyframe = step % 40 === 0;
    const chroma = planeAt(step, width / divisor, height / divisor);
    const frame = x264.encode([planeAt(step, width, height), chroma, chroma], 26, isKeyframe);
    plain.push(frame.slice());
    inserted.follow(frame, isKeyframe);
    const skips = Array.from({ length: step === 5 ? 35 : Math.floor(3 * random()) }, () => inserted.skip());
    for (const each of [frame, ...skips]) {
      mixed.push(each);
      sources.push(step);
      numbers.push([isKeyframe && each === frame ? 0 : (numbers.at(-1)[0] + 1) % 16]);
    }
  }
  const pictures = picturesOf(plain);
  expect(new Set(pictures).size).toBe(60);
  expect(picturesOf(mixed)).toEqual(sources.map((step) => pictures[step]));
  expect(numbersOf(mixed)).toEqual(numbers);
});

test('x264 rests while a sharp screen stands still, and its next change follows on', async () => {
  const size = { width: 640, height: 360 };
  const desk = openDesk(size);
  const encode = vi.spyOn(X264.prototype, 'encode');
  onTestFinished(() => encode.mockRestore());
  for (const seed of [1, 2]) {
    desk.show(await textPage(size, { seed, fill: 0.2 }));
    desk.standStill(3000);
    const sent = desk.frames.length;
    encode.mockClear();
    desk.standStill(5000);
    expect([desk.frames.length - sent, encode.mock.calls.length]).toEqual([20, 0]);
    expect(desk.psnr()).toBeGreaterThan(44);
  }
  expect(numbersOf(desk.frames.map(({ data }) => data))).toEqual(desk.frames.map((_, at) => [at % 16]));
});
