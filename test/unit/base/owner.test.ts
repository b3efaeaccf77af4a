import { expect, test, vi } from 'vitest';
import { Owner } from '../../../server/base/owner.ts';

test('parts close once and in reverse order, also after one throws or rejects, and each failure is logged', async () => {
  const error = vi.fn();
  const owner = new Owner({ error });
  const closed = [];
  owner.add({ close: () => closed.push('first') });
  owner.add({ close: () => Promise.reject(new Error('rejects')) });
  owner.add({ close: () => JSON.parse('throws') });
  owner.add({ close: () => closed.push('last') });
  await Promise.all([owner.close(), owner.close()]);
  expect(closed).toEqual(['last', 'first']);
  expect(error.mock.calls.map(([{ err }]) => err.message)).toEqual([expect.stringContaining('throws'), 'rejects']);

  expect(() => owner.add({ close: () => closed.push('late') })).toThrow('stopped while starting');
  expect(closed.at(-1)).toBe('late');
});
