import fc from 'fast-check';
import { expect, test } from 'vitest';
import { YuvConverter } from '../../../server/engine/video/convert.ts';
import { openReader } from '../../../server/engine/video/readers/open-reader.ts';
import { Scene } from '../../../server/engine/video/scene.ts';
import { META } from '../../../server/pipewire/spa.ts';
import { bufferOf } from '../../support/desk.ts';

const SIZE = { width: 22, height: 70 };
const BGRA = 12;

/** A `spa_meta_cursor` with an opaque bitmap of 4 by 6 pixels. */
function cursorAt(position) {
  const meta = new Int32Array(12 + 24).fill(-1);
  meta.set([position ? 1 : 0, 0, ...(position ?? [0, 0]), 1, 2, 28, BGRA, 4, 6, 16, 20]);
  return new DataView(meta.buffer);
}

function openPath(format, isVariableRate) {
  const [reader, scene, converter] = [
    openReader({ format, ...SIZE, isVariableRate }),
    new Scene(),
    new YuvConverter('i420'),
  ];
  let pixels = null;
  return {
    read(buffer) {
      pixels = reader.read(buffer).pixels();
    },
    compose({ cursor, transform }) {
      scene.cursor.update(cursorAt(cursor));
      return scene.compose(pixels.picture, pixels.crop, transform);
    },
    convert: (picture, range) => converter.convert(picture, picture, range),
  };
}

const bytesOf = ({ planes }) => Buffer.concat(planes.map(({ data }) => data));

test('whatever changes, and whichever frames are skipped, no stale pixel is left', () => {
  const rarely = (usual, other) => fc.oneof({ weight: 6, arbitrary: fc.constant(usual) }, other);
  const step = fc.record({
    dots: fc.array(fc.tuple(fc.nat(SIZE.width - 1), fc.nat(SIZE.height - 1), fc.nat(255)), { maxLength: 2 }),
    cursor: fc.option(fc.tuple(fc.integer({ min: -5, max: 25 }), fc.integer({ min: -8, max: 75 })), { freq: 3 }),
    isCursorOnly: fc.boolean(),
    crop: rarely(
      [0, 0, SIZE.width, SIZE.height],
      fc.tuple(fc.nat(3), fc.nat(20), fc.constant(18), fc.constantFrom(33, 48)),
    ),
    transform: rarely(0, fc.nat(7)),
    range: rarely(undefined, fc.constant('full')),
    goesUpTo: fc.constantFrom('reader', 'scene', 'converter', 'converter'),
  });
  const steps = fc.array(step, { maxLength: 30, size: 'max' });
  const property = fc.property(
    fc.constantFrom('BGRx', 'RGBx'),
    fc.constantFrom(0, 8),
    steps,
    (format, padding, all) => {
      const stride = 4 * SIZE.width + padding;
      const memory = new Uint8Array(stride * SIZE.height);
      // A camera's path converts every pixel of every frame, so it shows what is right.
      const paths = [openPath(format, true), openPath(format, false)];
      return all.every((each, index) => {
        if (!each.isCursorOnly || index === 0) {
          for (const [x, y, value] of each.dots) memory[y * stride + 4 * x + 1] = value;
          const metas = new Map([[META.VideoCrop, new DataView(Int32Array.from(each.crop).buffer)]]);
          for (const path of paths) path.read(bufferOf(memory, stride, metas));
        }
        if (each.goesUpTo === 'reader') return true;
        const composed = paths.map((path) => path.compose(each));
        if (each.goesUpTo === 'scene') return true;
        const [screen, camera] = paths.map((path, at) => path.convert(composed[at], each.range));
        return bytesOf(screen).equals(bytesOf(camera));
      });
    },
  );
  expect(fc.check(property, { seed: 16, numRuns: 300 })).toMatchObject({ failed: false, counterexample: null });
});

test('only the bands with a changed pixel, and those that the cursor is on or has left, get new versions', () => {
  const path = openPath('BGRx', true);
  const memory = new Uint8Array(4 * SIZE.width * SIZE.height);
  let before = [];
  const changedBands = (cursor) => {
    path.read(bufferOf(memory, 4 * SIZE.width));
    const { versions } = path.convert(path.compose({ cursor, transform: 0 }));
    const changed = versions.flatMap((version, index) => (version === before[index] ? [] : index));
    before = versions;
    return changed;
  };
  expect([changedBands(), changedBands()]).toEqual([[0, 1, 2, 3, 4], []]);
  memory[memory.length - 2] = 1;
  expect(changedBands()).toEqual([4]);
  expect([changedBands([5, 15]), changedBands([5, 55]), changedBands()]).toEqual([[0, 1], [0, 1, 3], [3]]);
});
