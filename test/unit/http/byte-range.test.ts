import { expect, test } from 'vitest';
import { fitRange, parseRange } from '../../../server/http/byte-range.ts';

test.each([
  ['bytes=0-1', { start: 0, end: 2 }],
  ['bytes=10-', { start: 10, end: 100 }],
  ['bytes=90-500', { start: 90, end: 100 }],
  ['bytes=-10', { start: 90, end: 100 }],
  ['bytes=-500', { start: 0, end: 100 }],
  ['bytes=100-', undefined],
  ['bytes=-0', undefined],
])('%s of 100 bytes is %j', (header, wanted) => expect(fitRange(parseRange(header), 100)).toEqual(wanted));

test.each([undefined, 'bytes=-', 'bytes=5-2', 'bytes=0-1,5-6', 'frames=0-1'])('%s asks for the whole file', (header) =>
  expect(parseRange(header)).toBeUndefined(),
);
