import { afterEach, expect } from 'vitest';
import { takeFaults } from './fault-watch.ts';

if (process.env.PIPEGLASS_TEST_NETWORK !== 'isolated') {
  throw new Error('these tests need a network namespace of their own: run `npm test`, or `npm test -- FILE` for some');
}

afterEach(() => expect(takeFaults(), 'the gateway had faults that the test did not allow').toEqual([]));
