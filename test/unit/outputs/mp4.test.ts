import { expect, test } from 'vitest';
import { MP4_STREAM } from '../../../server/outputs/mp4/mp4.ts';
import { h264Card } from '../../support/coded.ts';

test('an MP4 has no hole where time was skipped, or where a frame came late', async () => {
  const [data] = h264Card();
  const packager = MP4_STREAM.openPackager(['h264']);
  const messages = [];
  for (const [timeMs, afterGap] of [[5000], [5040], [5290], [35_000, true], [35_040], [35_080]]) {
    messages.push(
      ...(await packager.pack(
        'h264',
        { data, keyframe: true, width: 320, height: 180, timeUs: timeMs * 1000 },
        afterGap,
      )),
    );
  }
  const [init, ...fragments] = messages.map(([bytes]) => Buffer.from(bytes));
  const field = (bytes, box, offset) => bytes.readUInt32BE(bytes.indexOf(box) + offset);
  const toMs = (ticks) => Math.round((ticks * 1000) / field(init, 'mdhd', 16));
  expect(fragments.map((bytes) => [field(bytes, 'tfdt', 12), field(bytes, 'trun', 16)].map(toMs))).toEqual([
    [0, 40],
    [40, 250],
    [290, 40],
    [330, 40],
  ]);
});
