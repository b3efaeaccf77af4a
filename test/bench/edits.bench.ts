// What a user's edits add to a 1080p frame.
import { test } from 'vitest';
import { PictureEditor } from '../../dist/server/engine/video/edits/picture-editor.js';
import { Canvas } from '../../dist/server/engine/video/picture.js';
import { median } from '../support/clock-card.ts';
import { round } from './support/measure.ts';

const SIZE = { width: 1920, height: 1080 };
const FRAMES = 300;

/** Four masks, which hide a fifth of the picture and cross nearly all of its rows. */
const masks = [0, 1, 2, 3].map((at) =>
  [
    [0.02, 0],
    [0.22, 0.02],
    [0.24, 0.24],
    [0, 0.25],
  ].map(([x, y]) => [x + at / 4, y + at / 4]),
);
const ALL = {
  masks,
  crop: { x: 0.02, y: 0.02, width: 0.96, height: 0.96 },
  flip: 'horizontal',
  rotate: 90,
  overlay: { text: '{name} {date} {time}' },
  name: 'Garden',
};
const EDITS = { none: undefined, masks: { masks }, 'all, at 180': { ...ALL, rotate: 180 }, 'all, at 90': ALL };

/** A screen's pictures have versions, of which two change for a pointer. */
const PICTURES = {
  I420: ['i420'],
  'YUY2 or MJPEG': ['i422'],
  'RGB, all new': ['bytes4'],
  'RGB, a pointer': ['bytes4', (frame) => Array.from({ length: 68 }, (_, band) => (band >> 1 === 17 ? -frame : band))],
};

function msEach(edits, [layout, versionsAt]) {
  const editor = new PictureEditor(edits, { onTick() {}, onError() {} });
  const planes = new Canvas().planes(layout, SIZE);
  const times = Array.from({ length: FRAMES }, (_, frame) => {
    // A frame has just been written when it is edited.
    if (!versionsAt) for (const { data } of planes) data.fill(frame);
    const picture = {
      ...SIZE,
      layout,
      planes,
      colour: { range: 'limited', matrix: 'bt601' },
      versions: versionsAt?.(frame),
    };
    const began = performance.now();
    editor.apply(picture);
    return performance.now() - began;
  });
  editor.close();
  return round(median(times), 2);
}

test('edits', () => {
  const row = (edits) => Object.entries(PICTURES).map(([name, picture]) => [name, msEach(edits, picture)]);
  console.table(
    Object.fromEntries(Object.entries(EDITS).map(([name, edits]) => [name, Object.fromEntries(row(edits))])),
  );
});
