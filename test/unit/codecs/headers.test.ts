import { expect, test } from 'vitest';
import { H264 } from '../../../server/codecs/h264.ts';
import { FrameGate } from '../../../server/inputs/publishing/frame-gate.ts';
import { ffmpeg } from '../../support/coded.ts';

test.each([
  ['854x480', '-profile:v baseline'],
  ['1920x1080', '-profile:v high -x264-params cqm=jvt'],
  ['720x572', '-profile:v high -flags +ildct'],
])('an SPS of %s (%s) is read', (size, options) => {
  const stream = ffmpeg(`-f lavfi -i color=s=${size} -frames:v 1 -c:v libx264 ${options} -f h264 -`);
  expect(H264.sizesIn(stream).map(({ width, height }) => `${width}x${height}`)).toEqual([size]);
});

test('a VP8 keyframe past the limit is refused by its header alone', () => {
  const header = Buffer.of(0, 0, 0, 0x9d, 0x01, 0x2a, 0xff, 0x3f, 0xff, 0x3f);
  expect(new FrameGate('vp8').check(header)).toEqual({
    type: 'refuse',
    cause: expect.stringContaining('16383x16383'),
  });
});
