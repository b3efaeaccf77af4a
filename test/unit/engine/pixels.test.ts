import fc from 'fast-check';
import { expect, test } from 'vitest';
import { I420Copy } from '../../../native/yuv.ts';
import { RAW_FORMATS } from '../../../server/codecs/pixel-formats.ts';
import { toPixels } from '../../../server/engine/video/convert.ts';
import { Cursor } from '../../../server/engine/video/cursor.ts';
import { Canvas } from '../../../server/engine/video/picture.ts';
import { clampCrop, cropOf, planesOf, UnusableBuffer } from '../../../server/engine/video/readers/buffer-layout.ts';
import { importPicture } from '../../../server/engine/video/readers/import.ts';
import { META } from '../../../server/pipewire/spa.ts';
import { distance } from '../../support/card.ts';
import { fromYuv, toYuv } from '../../support/pixels.ts';

const COLOURS = ['bt601', 'bt709'].flatMap((matrix) => ['limited', 'full'].map((range) => ({ matrix, range })));

test.each(COLOURS)('%j is within 3 levels of the exact formula all over the RGB cube', (colour) => {
  const steps = Array.from({ length: 18 }, (_, step) => step * 15);
  const samples = steps.flatMap((r) => steps.flatMap((g) => steps.map((b) => toYuv([r, g, b], colour))));
  const width = samples.length * 2;
  const planes = [0, 1, 2].map((channel) => ({
    data: Uint8Array.from(samples.flatMap((yuv) => (channel ? yuv[channel] : [yuv[0], yuv[0]]))),
    stride: channel ? width / 2 : width,
  }));
  for (const layout of ['i420', 'i422']) {
    const { data } = toPixels({ layout, planes, width, height: 1, colour }, 'rgb');
    const errors = samples.map((yuv, index) =>
      distance([...data.subarray(index * 6, index * 6 + 3)], fromYuv(yuv, colour)),
    );
    expect(Math.max(...errors)).toBeLessThanOrEqual(3);
  }
});

test('a plane that is too short never reaches libyuv', () => {
  const size = { width: 4, height: 4 };
  const [y, u] = new Canvas().planes('i420', size);
  const copy = () => I420Copy([y, u, { ...u, data: u.data.subarray(1) }], new Canvas().planes('i420', size), size);
  expect(copy).toThrow(RangeError);
});

test('whatever a buffer claims, it is dropped or only its own bytes are read', () => {
  const [OWN, FOREIGN] = [0x40, 0xff];
  const claim = fc.oneof({ weight: 8, arbitrary: fc.integer({ min: -2, max: 40 }) }, fc.integer());
  const size = fc.oneof(fc.nat(900), fc.integer());
  const block = fc.tuple(fc.nat(900), claim, size, claim).map(([length, ...chunk]) => ({
    memory: new Uint8Array(length + 8192).fill(FOREIGN).subarray(4096, -4096).fill(OWN),
    chunk: Int32Array.of(...chunk, 0),
  }));
  const side = fc.integer({ min: 1, max: 12 });
  const crop = fc.option(
    fc.tuple(...Array(4).fill(fc.oneof(fc.integer({ min: -1, max: 8 }), fc.integer({ min: 0, max: 4 }), claim))),
  );
  let imported = 0;
  const check = (format, width, height, blocks, region) => {
    const buffer = {
      blocks,
      metas: new Map(region ? [[META.VideoCrop, new DataView(Int32Array.from(region).buffer)]] : []),
    };
    try {
      const planes = planesOf(buffer, RAW_FORMATS[format], { width, height });
      const picture = importPicture(
        { format, planes, crop: clampCrop(cropOf(buffer), { width, height }), colour: COLOURS[1] },
        new Canvas(),
      );
      imported++;
      return !toPixels(picture, 'rgb').data.some((value) => value > 2 * OWN + 16);
    } catch (error) {
      return error instanceof UnusableBuffer;
    }
  };
  const format = fc.constantFrom(...Object.keys(RAW_FORMATS));
  fc.assert(fc.property(format, side, side, fc.array(block, { maxLength: 3 }), crop, check), {
    seed: 1,
    numRuns: 5000,
  });
  expect(imported).toBeGreaterThan(200);
});

test('whatever a cursor claims, it stays inside its meta and the picture', () => {
  const claim = fc.oneof({ weight: 8, arbitrary: fc.integer({ min: -4, max: 24 }) }, fc.integer());
  let drawn = 0;
  const check = (position, start, bitmap) => {
    const meta = new Int32Array(200).fill(-1);
    meta.set([1, 0, ...position, start, 11, ...bitmap]);
    const cursor = new Cursor();
    cursor.update(new DataView(meta.buffer));
    const data = new Uint8Array(8 * 64);
    cursor.draw({ data, stride: 64 }, { x: 0, y: 0, width: 8, height: 8 });
    drawn += data.some(Boolean);
    return data.every((value, at) => at % 64 < 32 || value === 0);
  };
  const four = fc.tuple(claim, claim, claim, claim);
  fc.assert(fc.property(four, fc.oneof(fc.constant(28), claim), fc.oneof(four, fc.constant([8, 8, 32, 20])), check), {
    seed: 1,
    numRuns: 5000,
  });
  expect(drawn).toBeGreaterThan(10);
});
