import { setPriority } from 'node:os';
import { basename } from 'node:path';
import { afterEach, expect } from 'vitest';
import { takeFaults } from './fault-watch.ts';

if (process.env.PIPEGLASS_TEST_NETWORK !== 'isolated') {
  throw new Error('these tests need a network namespace of their own: run `npm test`, or `npm test -- FILE` for some');
}

// Sound breaks up when its programs wait for a core. So the files about sound come first, and the others give way.
// The programs that a file starts inherit its priority.
if (!/sound|\.bench\./.test(basename(expect.getState().testPath))) setPriority(10);

afterEach(() => expect(takeFaults(), 'the gateway had faults that the test did not allow').toEqual([]));
