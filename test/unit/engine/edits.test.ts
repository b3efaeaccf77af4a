import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LAYOUTS } from '../../../native/yuv.ts';
import { BandTracker } from '../../../server/engine/video/bands.ts';
import { rasterise } from '../../../server/engine/video/edits/mask-raster.ts';
import { PictureEditor } from '../../../server/engine/video/edits/picture-editor.ts';
import { Canvas } from '../../../server/engine/video/picture.ts';
import { cropInPixels, pointAsShown, pointInSource, sizeAfterEdits } from '../../../shared/edit-geometry.ts';
import { closeAfterTest } from '../../support/processes.ts';
import { seededRandom } from '../../support/random.ts';

const COLOUR = { matrix: 'bt601', range: 'limited' };
const holds = (property, numRuns = 150) =>
  expect(fc.check(property, { seed: 17, numRuns })).toMatchObject({ failed: false, counterexample: null });

const fraction = fc.nat(1000).map((step) => step / 1000);
const polygon = fc.array(fc.tuple(fraction, fraction), { minLength: 3, maxLength: 6 });
const side = fc.tuple(fc.nat(30), fc.integer({ min: 40, max: 70 })).map((parts) => parts.map((part) => part / 100));
const orientation = {
  flip: fc.constantFrom(undefined, 'horizontal', 'vertical'),
  rotate: fc.constantFrom(undefined, 90, 180, 270),
};
const crop = fc.option(
  fc.tuple(side, side).map(([[x, width], [y, height]]) => ({ x, y, width, height })),
  { nil: undefined, freq: 3 },
);
const edits = fc.record({ masks: fc.array(polygon, { maxLength: 2 }), crop, ...orientation });
const shape = fc.record({
  layout: fc.constantFrom('i420', 'i422', 'bytes4'),
  width: fc.integer({ min: 12, max: 31 }),
  height: fc.integer({ min: 12, max: 150 }),
});

const editorFor = (settings, onError = () => {}) =>
  closeAfterTest(new PictureEditor(settings, { onTick() {}, onError }));
const bytesOf = ({ planes }) => Buffer.concat(planes.map(({ data }) => data));

function noise({ layout, ...size }) {
  const random = seededRandom(size.width * size.height);
  const planes = new Canvas().planes(layout, size);
  for (const { data } of planes) data.set(data.map(() => 20 + 200 * random()));
  return { layout, planes, ...size, colour: COLOUR };
}

/** Adds up the angles around the point, which shares nothing with the product's way. */
function isInside(points, [x, y]) {
  const angles = points.map(([px, py]) => Math.atan2(py - y, px - x));
  const turn = (angle, at) => ((angles[(at + 1) % angles.length] - angle + 3 * Math.PI) % (2 * Math.PI)) - Math.PI;
  return Math.abs(angles.reduce((sum, angle, at) => sum + turn(angle, at), 0)) > Math.PI;
}

/** Whether any of five points of the pixel is hidden. */
function isHidden({ masks, crop: kept }, { width, height }, column, row) {
  return [
    [0.0137, 0.0171],
    [0.9863, 0.0171],
    [0.5137, 0.5171],
    [0.0137, 0.9829],
    [0.9863, 0.9829],
  ].some(([dx, dy]) => {
    const [x, y] = [(column + dx) / width, (row + dy) / height];
    const isCut = kept && (x < kept.x || x > kept.x + kept.width || y < kept.y || y > kept.y + kept.height);
    return isCut || masks.some((mask) => isInside(mask, [x, y]));
  });
}

test('no byte of the result depends on a hidden pixel, or on a colour that it shares', () => {
  holds(
    fc.property(shape, edits, (size, settings) => {
      const [picture, other] = [noise(size), noise(size)];
      for (let at = 0; at < size.width * size.height; at++) {
        const [column, row] = [at % size.width, Math.floor(at / size.width)];
        if (!isHidden(settings, size, column, row)) continue;
        other.planes.forEach(({ data, stride }, index) => {
          const { bytes, columns, rows } = LAYOUTS[size.layout][index];
          const start = Math.floor(row / rows) * stride + Math.floor(column / columns) * bytes;
          data.fill(255, start, start + bytes);
        });
      }
      const untouched = bytesOf(picture);
      const [first, second] = [picture, other].map((each) => bytesOf(editorFor(settings).apply(each)));
      return first.equals(second) && untouched.equals(bytesOf(picture));
    }),
  );
});

test('every pixel is where the dashboard expects it, and is black only beside a mask', () => {
  holds(
    fc.property(shape, edits, (size, settings) => {
      const picture = noise(size);
      const edited = editorFor(settings).apply(picture);
      expect(edited).toMatchObject(sizeAfterEdits(size, settings));
      const kept = cropInPixels(settings.crop ?? { x: 0, y: 0, width: 1, height: 1 }, size);
      const hidden = rasterise(settings.masks, size);
      const [bytes, black] = size.layout === 'bytes4' ? [4, 0] : [1, 16];
      const firstAt = ({ planes: [{ data, stride }] }, x, y) => data[y * stride + x * bytes];
      return Array.from({ length: edited.width * edited.height }).every((_, at) => {
        const [x, y] = [at % edited.width, Math.floor(at / edited.width)];
        const [across, down] = pointInSource([(x + 0.5) / edited.width, (y + 0.5) / edited.height], settings);
        const [column, row] = [kept.x + Math.floor(across * kept.width), kept.y + Math.floor(down * kept.height)];
        const isMasked = hidden[row >> 1].some(([first, end]) => column >> 1 >= first && column >> 1 < end);
        return firstAt(edited, x, y) === (isMasked ? black : firstAt(picture, column, row));
      });
    }),
  );
});

test.each([
  ['on the edges of blocks takes no more', [0.1, 0.2, 0.5, 0.6], { 1: [[1, 5]], 2: [[1, 5]] }],
  ['a hair past them takes the next', [0.099, 0.2, 0.501, 0.401], { 1: [[0, 6]], 2: [[0, 6]] }],
  ['that is smaller than a pixel takes its block', [0.33, 0.01, 0.331, 0.011], { 0: [[3, 4]] }],
])('a mask %s', (_, [left, top, right, bottom], rows) => {
  const mask = [
    [left, top],
    [right, top],
    [right, bottom],
    [left, bottom],
  ];
  expect(rasterise([mask], { width: 20, height: 10 })).toEqual(Array.from({ length: 5 }, (_, row) => rows[row] ?? []));
});

test('a point comes back from where it is shown', () => {
  holds(
    fc.property(fc.record(orientation), (settings) => {
      expect(pointInSource(pointAsShown([0.125, 0.25], settings), settings)).toEqual([0.125, 0.25]);
    }),
  );
  expect(pointAsShown([0.125, 0.25], { flip: 'horizontal', rotate: 90 })).toEqual([0.75, 0.875]);
});

test('a screen that is edited only where it changed looks the same, and its versions show every change', () => {
  const size = { layout: 'bytes4', width: 150, height: 230 };
  const overlay = fc.constantFrom(undefined, { text: 'Desk' });
  const changes = fc.array(fc.array(fc.nat(size.width * size.height - 1), { maxLength: 2 }), { maxLength: 6 });
  holds(
    fc.property(edits, overlay, changes, (settings, text, frames) => {
      const [picture, tracker] = [noise(size), new BandTracker()];
      const [screen, camera] = [0, 1].map(() => editorFor({ ...settings, overlay: text }));
      let before = [];
      return [[], ...frames].every((pixels) => {
        for (const pixel of pixels) picture.planes[0].data[4 * pixel]++;
        const edited = screen.apply({ ...picture, ...tracker.keep(picture) });
        const bandBytes = 16 * edited.planes[0].stride;
        const bytes = bytesOf(edited);
        const bands = edited.versions.map((version, at) => [
          version,
          bytes.subarray(at * bandBytes, (at + 1) * bandBytes),
        ]);
        const isMarked = bands.every(
          ([version, band], at) => version !== before[at]?.[0] || band.equals(before[at][1]),
        );
        const isSpared = pixels.length > 0 || before.every(([version], at) => version === bands[at][0]);
        before = bands;
        return isMarked && isSpared && bytes.equals(bytesOf(camera.apply(picture)));
      });
    }),
    40,
  );
});

test('a crop that keeps nothing of a picture that has shrunk gives no picture, and says so until it does', () => {
  const errors = [];
  const editor = editorFor({ crop: { x: 0.51, y: 0, width: 0.1, height: 1 } }, (cause) => errors.push(cause));
  const widths = [100, 10, 10, 100].map((width) => editor.apply(noise({ layout: 'i420', width, height: 4 }))?.width);
  expect([widths, errors]).toEqual([
    [8, undefined, undefined, 8],
    ['its crop keeps no pixel of 10x4', null],
  ]);
});

test('without edits, a picture is not touched', () => {
  const picture = noise({ layout: 'i420', width: 4, height: 4 });
  expect(editorFor(undefined).apply(picture)).toBe(picture);
});
