import { expect, test } from 'vitest';
import { decodeFrame, encodeHeader } from '../../../shared/frames.ts';

test('the frame header has the documented bytes', () => {
  const header = {
    format: 'i420',
    keyframe: true,
    width: 1280,
    height: 720,
    timeUs: 2 ** 40 + 1,
    colour: { matrix: 'bt709', range: 'full' },
  };
  const message = Buffer.concat([encodeHeader(header), Buffer.of(0xaa)]);
  expect(message.toString('hex')).toBe('050710000005d0020100000000010000aa');
  expect(decodeFrame(message)).toEqual({ ...header, data: Buffer.of(0xaa) });
});
