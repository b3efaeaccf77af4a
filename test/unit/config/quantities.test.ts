import { expect, test } from 'vitest';
import { resolveConfig } from '../../../server/config/resolve.ts';

const sizeOf = (text) => resolveConfig({ recordingsMaxSize: text }, {}).recordingsMaxSize;
const ageOf = (text) => resolveConfig({ recordingsMaxAge: text }, {}).recordingsMaxAge;

test('the limits of recordings take the usual units', () => {
  expect(['500M', '1.5 GB', '2TiB', '10g', '2000000'].map(sizeOf)).toEqual([5e8, 1.5e9, 2 * 2 ** 40, 1e10, 2e6]);
  expect(['90s', '1.5h', '7d', '2 w'].map(ageOf)).toEqual([90e3, 5400e3, 604_800e3, 1_209_600e3]);
});

test('a limit that could delete every recording by a slip is refused', () => {
  for (const text of ['10', '0G', '-1G', '10X']) expect(() => sizeOf(text), text).toThrow('expected a size');
  for (const text of ['7', '0d', '1M', 'never']) expect(() => ageOf(text), text).toThrow('expected a time');
});
