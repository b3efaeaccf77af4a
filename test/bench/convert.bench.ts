// A 1080p frame to RGB, as a snapshot gets it, beside swscale.
import { execFileSync } from 'node:child_process';
import { randomFillSync } from 'node:crypto';
import koffi from 'koffi';
import { test } from 'vitest';
import { toPixels } from '../../dist/server/engine/video/convert.js';
import { Canvas } from '../../dist/server/engine/video/picture.js';
import { importPicture } from '../../dist/server/engine/video/readers/import.js';
import { median } from '../support/clock-card.ts';
import { round } from './support/measure.ts';

const SIZE = { width: 1920, height: 1080 };
const [AV_RGB24, AV_RGBA, SWS_BILINEAR] = [2, 26, 2];
const FORMATS = { YUY2: { layout: 'packed422', av: 1 }, I420: { layout: 'i420', av: 0 } };

const linked = execFileSync('sh', ['-c', 'ldd "$(command -v ffmpeg)"'], { encoding: 'utf8' });
const swscale = koffi.load(linked.match(/\/\S+libswscale\S+/)[0]);
const getContext = swscale.func('void *sws_getContext(int, int, int, int, int, int, int, void *, void *, void *)');
const scale = swscale.func('int sws_scale(void *, const void **, const int *, int, int, const void **, const int *)');

function msEach(convert) {
  const times = Array.from({ length: 200 }, () => {
    const began = performance.now();
    convert();
    return performance.now() - began;
  });
  return median(times);
}

test('to RGB beside swscale', () => {
  const { width, height } = SIZE;
  const rows = {};
  for (const [format, { layout, av }] of Object.entries(FORMATS)) {
    for (const [output, target, bytes] of [
      ['rgb', AV_RGB24, 3],
      ['rgba', AV_RGBA, 4],
    ]) {
      const planes = new Canvas().planes(layout, SIZE).map((plane) => ({ ...plane, data: randomFillSync(plane.data) }));
      const source = { format, planes, crop: { x: 0, y: 0, ...SIZE }, colour: { matrix: 'bt601', range: 'limited' } };
      const [canvas, result] = [new Canvas(), new Canvas()];
      const picture = importPicture(source, canvas);
      // Every frame is copied out of the producer's buffer as it arrives, whether or not anybody wants RGB.
      const [copy, ours] = [
        msEach(() => importPicture(source, canvas)),
        msEach(() => toPixels(picture, output, result)),
      ];
      const context = getContext(width, height, av, width, height, target, SWS_BILINEAR, null, null, null);
      const padded = (list, filler) => [...list, filler, filler, filler];
      const from = [
        padded(
          planes.map(({ data }) => data),
          null,
        ),
        padded(
          planes.map(({ stride }) => stride),
          0,
        ),
      ];
      const to = [padded([new Uint8Array(width * height * bytes + 64)], null), padded([width * bytes], 0)];
      const theirs = msEach(() => scale(context, ...from, 0, height, ...to));
      rows[`${format} to ${output}`] = {
        copyMs: round(copy, 2),
        convertMs: round(ours, 2),
        swscaleMs: round(theirs, 2),
        times: round(theirs / ours),
      };
    }
  }
  console.table(rows);
});
