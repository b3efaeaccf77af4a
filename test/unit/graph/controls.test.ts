import { expect, test } from 'vitest';
import { isAction } from '../../../server/graph/control-keeper.ts';
import { Preferences } from '../../../server/sources/preferences.ts';
import { closeAfterTest, temporaryFolder } from '../../support/processes.ts';

test('a relative move and a reset are not kept, and a preset is', () => {
  const names = ['pan-relative', 'tilt-reset', 'white-balance-auto-preset', 'brightness'];
  expect(names.filter(isAction)).toEqual(['pan-relative', 'tilt-reset']);
});

test('a default that the file cannot hold is refused, and the file still opens', () => {
  const { path } = closeAfterTest(temporaryFolder());
  const preferences = new Preferences(path);
  const kept = { brightness: { value: 10, default: 0 } };
  preferences.keepControls('cam', kept);
  expect(() => preferences.keepControls('cam', { gain: { value: 1, default: null } })).toThrow('cannot be kept');
  expect(new Preferences(path).controlsOf('cam')).toEqual(kept);
});
