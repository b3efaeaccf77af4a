import { expect, onTestFinished, test, vi } from 'vitest';
import { nowUs } from '../../../server/base/clock.ts';
import { renditionKey } from '../../../server/codecs/rendition-spec.ts';
import { Counters } from '../../../server/engine/counters.ts';
import { Renditions } from '../../../server/engine/video/renditions.ts';
import { cardColour, readCard } from '../../support/card.ts';
import { manualClock } from '../../support/clock.ts';
import { ffmpeg } from '../../support/coded.ts';
import { decodeImage } from '../../support/gateway.ts';
import { renderPlanes } from '../../support/pixels.ts';
import { closeAfterTest } from '../../support/processes.ts';
import { bitsIn, busyFrame, grainyFrame } from '../../support/scenes.ts';

const SIZE = { width: 640, height: 360 };
const COLOUR = { matrix: 'bt601', range: 'limited' };
const planes = renderPlanes('I420', SIZE, (x, y) => cardColour(x / SIZE.width, y / SIZE.height, 0));
const CARD = { picture: () => ({ layout: 'i420', planes, ...SIZE, colour: COLOUR }) };

/** Shows so many seconds of frames at 30 fps, and returns the frames of each rendition. They are asked for at `askAt`. */
async function play(specs, seconds, frameAt = () => CARD, askAt = 0) {
  // A still picture is repeated on a timer, which would add frames on a slow machine.
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => vi.useRealTimers());
  const reports = [];
  const backlog = new Int32Array(1);
  const report = (each) => {
    reports.push(each);
    backlog.fill(0);
  };
  const settings = { encoder: 'software', tuning: {}, backlog, producer: { isCamera: true } };
  const renditions = closeAfterTest(new Renditions(settings, { report }, new Counters(), manualClock()));
  for (let index = 0; index < 30 * seconds; index++) {
    if (index === askAt) for (const spec of specs) renditions.requestKeyframe(spec);
    renditions.show({ ...frameAt(index), frameRate: 30, timeUs: Math.round(((index + 1) * 1e6) / 30) });
    await new Promise(setImmediate);
  }
  expect(reports.filter(({ type }) => type === 'rendition-error')).toEqual([]);
  return specs.map((spec) => reports.filter(({ key }) => key === renditionKey(spec)).map(({ frame }) => frame));
}

test('JPEG, 320 wide, twice a second, beside the full picture', async () => {
  const [small, full] = await play([{ codec: 'jpeg', maxWidth: 320, maxFps: 2 }, { codec: 'jpeg' }], 3);
  expect([small.length, full.length]).toEqual([7, 90]);
  const gapsMs = small.slice(2).map(({ timeUs }, index) => Math.round((timeUs - small[index + 1].timeUs) / 1000));
  expect(gapsMs).toEqual(Array(5).fill(500));
  const image = await decodeImage(small.at(-1).data);
  expect([image.width, image.height, readCard(image).frame]).toEqual([320, 180, 0]);
  expect(readCard(image).colourError).toBeLessThanOrEqual(5);
});

test.each([
  [{ codec: 'rgb', maxWidth: 161 }, [161, 90]],
  [{ codec: 'rgb', maxWidth: 4000 }, [640, 360]],
  [{ codec: 'h264', maxWidth: 161 }, [160, 90]],
  [{ codec: 'h264', index: 2, maxWidth: 320 }, [256, 144]],
  [{ codec: 'h264', index: 1 }, [404, 226]],
])('%j is the card at %j', async (spec, [width, height]) => {
  const [[frame]] = await play([spec], 0.1);
  const data = spec.codec === 'rgb' ? frame.data : ffmpeg('-f h264 -i - -f rawvideo -pix_fmt rgb24 -', frame.data);
  expect([frame.width, frame.height, data.length]).toEqual([width, height, width * height * 3]);
  expect(readCard({ data, width, height, channels: 3 }).colourError).toBeLessThanOrEqual(8);
});

test.each([
  [2, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]],
  [9, []],
])("a rendition that is asked for at an H.264 camera's frame %i passes %j", async (askAt, passed) => {
  const coded = (index) => ({ codec: 'h264', data: Uint8Array.of(index), keyframe: index === 0, ...SIZE });
  const [frames] = await play([{ codec: 'h264' }], 0.4, (index) => ({ ...CARD, coded: coded(index) }), askAt);
  expect(frames.filter(({ isOwn }) => isOwn).map(({ data }) => data[0])).toEqual(passed);
  expect([frames[0].keyframe, frames.length]).toEqual([true, passed.length || 12 - askAt]);
});

test('a higher quality gives a larger JPEG', async () => {
  const renditions = await play(
    [1, 50, 100].map((quality) => ({ codec: 'jpeg', quality })),
    0.1,
    (index) => grainyFrame(index, 0.3, SIZE),
  );
  const [low, middle, high] = renditions.map((frames) => frames.at(-1).data.length);
  expect([low < 0.9 * middle, middle < 0.5 * high]).toEqual([true, true]);
});

test('half the width at half the rate takes an eighth of the bitrate, and decodes', async () => {
  const [frames] = await play([{ codec: 'h264', maxWidth: 320, maxFps: 15 }], 4, (index) =>
    busyFrame(index % 20, SIZE),
  );
  expect(Math.abs(bitsIn(frames) / 4 / (625_000 / 8) - 1)).toBeLessThan(0.15);
  const decoded = ffmpeg(
    '-xerror -f h264 -i - -f rawvideo -pix_fmt gray -',
    Buffer.concat(frames.map(({ data }) => data)),
  );
  expect([frames.length, decoded.length / (320 * 180)]).toEqual([60, 60]);
});

test.each([
  [{ codec: 'jpeg' }, 30],
  [{ codec: 'jpeg', maxFps: 5 }, 6],
  [{ codec: 'jpeg', maxWidth: 640 }, 30],
  [{ codec: 'jpeg', maxWidth: 320 }, 0],
  [{ codec: 'jpeg', quality: 50 }, 0],
  [{ codec: 'h264', profile: 'high' }, 30],
  [{ codec: 'h264', profile: 'main' }, 30],
  [{ codec: 'h264' }, 0],
  [{ codec: 'h264', profile: 'high', index: 1 }, 0],
  [{ codec: 'h264', profile: 'high', maxFps: 15 }, 0],
])("%j gets %i of a camera's own 30 frames", async (spec, passed) => {
  const own = Uint8Array.of(1, 2, 3);
  const coded = { codec: spec.codec, profile: 'main', data: own, keyframe: true, ...SIZE };
  const [frames] = await play([spec], 1, () => ({ ...CARD, coded }));
  expect(frames.length).toBeGreaterThan(0);
  expect(frames.filter(({ data }) => data.length === own.length)).toHaveLength(passed);
});

test('a still screen is repeated quickly until it is sharp, and then once a second', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'hrtime'] });
  onTestFinished(() => vi.useRealTimers());
  const counts = [];
  const backlog = new Int32Array(1);
  const report = ({ key }) => {
    counts.at(-1)[key] = (counts.at(-1)[key] ?? 0) + 1;
    backlog.fill(0);
  };
  const settings = { encoder: 'software', tuning: { bitrate: 500_000 }, backlog, producer: { isCamera: true } };
  const renditions = closeAfterTest(new Renditions(settings, { report }, new Counters(), manualClock()));
  const specs = [{ codec: 'h264' }, { codec: 'jpeg' }];
  for (const spec of specs) renditions.requestKeyframe(spec);
  renditions.show({ ...grainyFrame(1, 0.3, SIZE), isVariableRate: true, timeUs: nowUs() });
  for (let tick = 0; tick < 1000; tick++) {
    if (tick % 100 === 0) counts.push({});
    await new Promise(setImmediate);
    vi.advanceTimersByTime(10);
  }
  const [[h264, jpeg], ...later] = counts.map((count) => specs.map((spec) => count[renditionKey(spec)]));
  expect([h264 >= 8, jpeg]).toEqual([true, 3]);
  expect(later.flat().every((count) => count >= 1)).toBe(true);
  expect(Math.max(...later.at(-1))).toBeLessThanOrEqual(2);
});
