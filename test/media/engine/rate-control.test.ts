import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { candidatesFor } from '../../../server/engine/video/encoders/candidates.ts';
import { EncoderChain } from '../../../server/engine/video/encoders/chain.ts';
import { MAX_TRIES } from '../../../server/engine/video/encoders/quantisers.ts';
import { RateControl } from '../../../server/engine/video/encoders/rate-control.ts';
import { closeAfterTest } from '../../support/processes.ts';
import { bitsIn, busyFrame, expectBitrate, grainyFrame, newRendition } from '../../support/scenes.ts';

const SEEDED = { seed: 20_261_224, numRuns: 300 };

const targets = fc
  .record({
    bitrate: fc.integer({ min: 16_000, max: 100_000_000 }),
    frameRate: fc.integer({ min: 1, max: 240 }),
    pixels: fc.integer({ min: 4, max: 4096 * 4096 }),
  })
  .map((target) => ({ ...target, bufferBits: target.bitrate / 5 }));

test('whatever sizes and times come, a picture is coded a few times at most, each time coarser and as a keyframe', () => {
  const frames = fc.record({
    stepUs: fc.oneof(fc.integer({ min: 0, max: 200_000 }), fc.integer({ min: -1e7, max: 1e8 })),
    keyframe: fc.boolean(),
    sizes: fc.array(fc.integer({ min: 8, max: 1e9 }), { minLength: MAX_TRIES, maxLength: MAX_TRIES }),
  });
  const property = fc.property(targets, fc.array(frames, { maxLength: 60, size: 'max' }), (target, pictures) => {
    const rate = new RateControl(target);
    let timeUs = 0;
    for (const { stepUs, keyframe, sizes } of pictures) {
      timeUs += stepUs;
      const tries = [];
      const last = rate.fit(timeUs, keyframe, (coding) => sizes[tries.push(coding) - 1]);
      const isSound = ({ quantiser, keyframe: isKey }, at) =>
        quantiser > (tries[at - 1]?.quantiser ?? 15) && quantiser <= 51 && isKey === (keyframe || at > 0);
      if (tries.length > MAX_TRIES || last !== tries.at(-1) || !tries.every(isSound)) return false;
    }
    return true;
  });
  expect(fc.check(property, SEEDED)).toMatchObject({ failed: false, counterexample: null });
});

test('at any declared and real rate, a scene that can use the bitrate gets it', () => {
  const scenes = fc.record({
    fps: fc.integer({ min: 2, max: 120 }),
    /** The quantiser at which the scene just fits. */
    fitting: fc.integer({ min: 22, max: 44 }),
    jitter: fc.constantFrom(0, 0.9),
  });
  const property = fc.property(targets, scenes, (target, { fps, fitting, jitter }) => {
    const rate = new RateControl(target);
    const sizeOf = ({ quantiser, keyframe }) =>
      (target.bitrate / fps) * 2 ** ((fitting - quantiser) / 6) * (keyframe ? 3 : 1);
    const sizes = Array.from({ length: 40 * fps }, (_, at) =>
      sizeOf(rate.fit(((at + (at % 2) * jitter) * 1e6) / fps, at === 0, sizeOf)),
    );
    const share = sizes.slice(20 * fps).reduce((sum, bits) => sum + bits) / 20 / target.bitrate;
    return share > 0.9 && share < 1.1;
  });
  expect(fc.check(property, { ...SEEDED, numRuns: 100 })).toMatchObject({ failed: false, counterexample: null });
});

test('x264 answers every picture of a still, grainy scene, at any rate and size, also when viewers join', () => {
  const scenes = fc.record({
    frameRate: fc.integer({ min: 1, max: 30 }),
    width: fc.constantFrom(64, 320, 640),
    contrast: fc.constantFrom(0.03, 0.12, 0.5),
    bitrate: fc.constantFrom(undefined, 16_000, 500_000),
  });
  const property = fc.property(scenes, ({ frameRate, width, contrast, bitrate }) => {
    const rendition = newRendition('h264', bitrate);
    const frame = { ...grainyFrame(1, contrast, { width, height: (width * 9) / 16 }), frameRate };
    return Array.from({ length: 60 }).every((_, at) => {
      const hasJoined = at % 25 === 0;
      rendition.wantsKeyframe = hasJoined;
      const packets = rendition.render({ ...frame, timeUs: Math.round((at * 1e6) / frameRate) });
      return packets.length === 1 && (packets[0].keyframe || !hasJoined);
    });
  });
  expect(fc.check(property, { ...SEEDED, numRuns: 25 })).toMatchObject({ failed: false, counterexample: null });
});

describe.each([
  ["a camera's H.264", 'h264', false],
  ["a screen's H.264", 'h264', true],
  ['VP8', 'vp8', false],
])('%s', (_, codec, isVariableRate) => {
  const frames = Array.from({ length: 40 }, (_, at) => busyFrame(at, { width: 320, height: 180 }));

  test.each([
    [5, 30],
    [144, 24],
    [30, 8],
  ])('that declares %i fps and sends %i keeps its bitrate, with one keyframe', (frameRate, fps) => {
    const rendition = newRendition(codec, 100_000);
    const packets = Array.from({ length: 8 * fps }, (_, at) =>
      rendition.render({
        ...frames[at % frames.length],
        frameRate,
        isVariableRate,
        timeUs: Math.round((at * 1e6) / fps),
      }),
    );
    expectBitrate(bitsIn(packets.slice(2 * fps).flat()) / 6, 100_000);
    expect(packets.flat().filter(({ keyframe }) => keyframe)).toHaveLength(1);
  });
});

test.each([
  [5, 30],
  [144, 24],
])('x264 through libavcodec, told of %i fps and sent %i, keeps its bitrate', (frameRate, fps) => {
  const input = { width: 320, height: 180, frameRate, colour: { matrix: 'bt709', range: 'limited' } };
  const all = candidatesFor('h264', input, { encoder: 'software', bitrate: 100_000 });
  const candidates = all.filter(({ name }) => name === 'libx264');
  const chain = closeAfterTest(new EncoderChain({ candidates, input, onChosen() {} }));
  const packets = Array.from({ length: 8 * fps }, (_, at) =>
    chain.encode(busyFrame(at % 40, input).picture(), Math.round((at * 1e6) / fps), false),
  );
  expectBitrate(bitsIn(packets.slice(2 * fps).flat()) / 6, 100_000);
});
