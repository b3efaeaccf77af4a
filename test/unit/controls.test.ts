import { expect, test } from 'vitest';
import { isAction } from '../../server/graph/control-keeper.ts';

test('a relative move and a reset are not kept, and a preset is', () => {
  const names = ['pan-relative', 'tilt-reset', 'white-balance-auto-preset', 'brightness'];
  expect(names.filter(isAction)).toEqual(['pan-relative', 'tilt-reset']);
});
