import { expect, test } from 'vitest';
import { packingFrames, unpack } from '../../../server/engine/packed-frame.ts';

const PLAIN = { data: Uint8Array.of(1, 2, 3, 4).subarray(1), timeUs: 5e12, keyframe: false, width: 640, height: 360 };
const EXTRAS = { colour: { matrix: 'bt709' }, fullBitrate: 2e6, fullMode: { width: 1280, height: 720, frameRate: 30 } };

test.each([
  { type: 'frame', key: 'opus', frame: PLAIN },
  { type: 'frame', key: 'h264', frame: { ...PLAIN, ...EXTRAS, keyframe: true, isBridge: true, isOwn: false } },
  { type: 'stalled', cause: 'no frames' },
])('a report comes to the main thread as it was made: %#', (report) => {
  const heard = [];
  packingFrames({ report: (packed) => heard.push(unpack(structuredClone(packed))) }).report(report);
  expect(heard).toEqual([report]);
});
