import { execFileSync } from 'node:child_process';
import { expect, test, vi } from 'vitest';
import { VideoEncoder } from '../../../native/encoder.ts';
import { isSlice, nalUnitsOf, toAnnexB } from '../../../server/codecs/h264/nal-units.ts';
import { candidatesFor } from '../../../server/engine/video/encoders/candidates.ts';
import { EncoderChain } from '../../../server/engine/video/encoders/chain.ts';
import { closeAfterTest } from '../../support/processes.ts';
import { bitsIn, busyFrame, expectBitrate } from '../../support/scenes.ts';

const INPUT = { width: 320, height: 180, frameRate: 30, colour: { matrix: 'bt709', range: 'full' } };
const candidates = (encoder, input = INPUT) => candidatesFor('h264', input, { encoder, bitrate: 150_000 }, () => true);
const M2M = 'h264_v4l2m2m';

test.each([
  ['auto', ['h264_nvenc', 'x264']],
  ['vaapi', ['h264_vaapi', 'x264']],
])('on a box whose only device is for NVENC, %s begins with %j', (encoder, names) => {
  const found = candidatesFor('h264', INPUT, { encoder }, (family) => ['nvenc', 'software'].includes(family));
  expect(found.slice(0, 2).map(({ name }) => name)).toEqual(names);
});

/**
 * libx264 with a device's faults. It `lags` by so many pictures, gives its headers `apart` and at most one packet for
 * each picture, reads rows at a multiple of `alignment`, or is `untagged`.
 */
function device(name, input, { lags = 0, apart, alignment = 1, untagged, failsAfter = Number.POSITIVE_INFINITY }) {
  const { options } = candidates('software', input).find((each) => each.name === 'libx264');
  const { colorspace, color_range, color_primaries, color_trc, ...withoutTags } = options;
  const encoder = new VideoEncoder('libx264', input, untagged ? withoutTags : options);
  const queue = [];
  let pictures = 0;
  function misread({ data, stride }) {
    const padded = new Uint8Array(2 * data.length);
    padded.set(data);
    return { data: padded, stride: Math.ceil(stride / alignment) * alignment };
  }
  function encode(planes, timeUs, keyframe) {
    if (++pictures > failsAfter) throw new Error('the device is gone');
    const [packet] = encoder.encode(planes.map(misread), timeUs, keyframe);
    const units = nalUnitsOf(packet.data);
    if (apart && pictures === 1) queue.push({ data: toAnnexB(units.filter((unit) => !isSlice(unit))), pts: 0 });
    queue.push(apart ? { ...packet, data: toAnnexB(units.filter(isSlice)) } : packet);
    return pictures > lags ? queue.splice(0, 1) : [];
  }
  return { name, layout: 'i420', encode, close: () => encoder.close() };
}

function chainWith(devices, input = INPUT) {
  const chosen = [];
  function open({ name }, actual) {
    if (!devices[name]) throw new Error(`no ${name}`);
    return device(name, actual, devices[name]);
  }
  const onChosen = (name, rejected) => chosen.push({ name, rejected });
  const chain = closeAfterTest(new EncoderChain({ candidates: candidates('auto', input), input, open, onChosen }));
  const encode = (index, fps = 30, keyframe = false) =>
    chain.encode(busyFrame(index, input).picture(), Math.round((index * 1e6) / fps), keyframe);
  return { chosen, encode };
}

test.each([
  ['auto', ['h264_vaapi', 'h264_nvenc', M2M, 'x264', 'libx264']],
  ['nvenc', ['h264_nvenc', 'x264', 'libx264']],
  ['software', ['x264', 'libx264']],
])('%s tries %j', (encoder, names) => {
  expect(candidates(encoder).map(({ name }) => name)).toEqual([...names, 'libopenh264']);
});

test('an M2M encoder with its headers apart and no colours gives whole, tagged keyframes, one picture late', () => {
  const { chosen, encode } = chainWith({ [M2M]: { apart: true, untagged: true } });
  const outputs = [0, 1, 2, 3].map((index) => encode(index, 25, index === 2));
  expect(chosen).toEqual([{ name: M2M, rejected: ['no h264_vaapi', 'no h264_nvenc'] }]);
  expect(outputs).toMatchObject([
    [],
    [{ pts: 0, keyframe: true }],
    [{ pts: 40_000, keyframe: false }],
    [{ pts: 80_000, keyframe: true }],
  ]);
  const probe = '-v error -of json -show_streams -f h264 -'.split(' ');
  const [stream] = JSON.parse(execFileSync('ffprobe', probe, { input: outputs[3][0].data })).streams;
  expect(stream).toMatchObject({ width: 320, color_space: 'bt709', color_range: 'pc', color_primaries: 'bt709' });
});

test.each([
  [M2M, { alignment: 64 }, { width: 800, height: 600 }, 'gives wrong colours at 800x600'],
  [M2M, { alignment: 32 }, { width: 1366, height: 768 }, 'gives wrong colours at 1366x768'],
  [M2M, { alignment: 32 }, { width: 1296, height: 972 }, 'gives wrong colours at 1296x972'],
  [M2M, { apart: true, lags: 2 }, {}, 'delays every picture by 3 others'],
  ['h264_nvenc', { lags: 99 }, {}, 'gives no output'],
  ['h264_nvenc', { untagged: true }, {}, 'does not state its colours'],
])('%s that has %j fails its trial', (name, faults, size, cause) => {
  const { chosen, encode } = chainWith({ [name]: faults, libx264: {} }, { ...INPUT, ...size });
  expect(encode(0)).toMatchObject([{ pts: 0, keyframe: true }]);
  expect(chosen).toEqual([{ name: 'libx264', rejected: expect.arrayContaining([`${name} ${cause}`]) }]);
});

test('a device that fails in mid-stream gives way to software, with no frame lost', () => {
  const { chosen, encode } = chainWith({ h264_nvenc: { failsAfter: 8 }, libx264: {} });
  const packets = Array.from({ length: 10 }, (_, index) => encode(index, 25)).flat();
  expect(packets.map(({ pts, keyframe }) => [pts / 40_000, keyframe])).toEqual(
    packets.map((_, index) => [index, index % 8 === 0]),
  );
  expect([packets.length, chosen.map(({ name }) => name)]).toEqual([10, ['h264_nvenc', 'libx264']]);
});

test.each([
  [5, 30],
  [60, 10],
])('a device that was opened for %i fps keeps its bitrate at %i', (frameRate, fps) => {
  const { encode } = chainWith({ h264_nvenc: {} }, { ...INPUT, frameRate });
  const packets = Array.from({ length: 8 * fps }, (_, index) => encode(index, fps)).flat();
  expectBitrate(bitsIn(packets.slice(4 * fps)) / 4, 150_000);
  expect(packets.filter(({ keyframe }) => keyframe)).toHaveLength(2);
});

test('with none left, the error names every cause', () => {
  expect(() => chainWith({}).encode(1)).toThrow(/no encoder works \(no h264_vaapi;.*no libx264/);
});

test("libavcodec knows every option of the devices' encoders", () => {
  const failures = candidates('auto').flatMap(({ name, options }) => {
    try {
      new VideoEncoder(name, INPUT, options).close();
      return [];
    } catch (error) {
      return error.message;
    }
  });
  expect(failures.filter((message) => message.includes('cannot set'))).toEqual([]);
});

test('a device that has passed its trial is not tried again for another bitrate', () => {
  const proven = new Set();
  const open = vi.fn(({ name }, input) => device(name, input, {}));
  for (let chains = 0; chains < 2; chains++) {
    const chain = closeAfterTest(
      new EncoderChain({ candidates: candidates('nvenc'), input: INPUT, open, proven, onChosen() {} }),
    );
    chain.encode(busyFrame(0, INPUT).picture(), 0, true);
  }
  expect(open).toHaveBeenCalledTimes(3);
});
