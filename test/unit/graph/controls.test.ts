import { expect, test } from 'vitest';
import { isAction } from '../../../server/graph/control-keeper.ts';
import { Preferences } from '../../../server/sources/preferences.ts';
import { closeAfterTest, temporaryFolder } from '../../support/processes.ts';

test('a relative move and a reset are not kept, and a preset is', () => {
  const names = ['pan-relative', 'tilt-reset', 'white-balance-auto-preset', 'brightness'];
  expect(names.filter(isAction)).toEqual(['pan-relative', 'tilt-reset']);
});

test('a default that the file cannot hold is refused, and the file still opens', async () => {
  const { path } = closeAfterTest(temporaryFolder());
  const preferences = new Preferences(path);
  const kept = { brightness: { value: 10, default: 0 } };
  await preferences.keepControls('cam', () => kept);
  await expect(preferences.keepControls('cam', () => ({ gain: { value: 1, default: null } }))).rejects.toThrow(
    'cannot be kept',
  );
  expect(new Preferences(path).controlsOf('cam')).toEqual(kept);
});

test('changes that wait for the disk together all last, and a refused one stops no other', async () => {
  const { path } = closeAfterTest(temporaryFolder());
  const preferences = new Preferences(path);
  const keep = (name, fallback) =>
    preferences.keepControls('cam', (kept) => ({ ...kept, [name]: { value: 1, default: fallback } }));
  const changes = [keep('gain', 0), preferences.change('cam', { label: 'Door' }), keep('odd', null), keep('zoom', 0)];
  expect(preferences.controlsOf('cam')).toEqual({});
  const outcomes = (await Promise.allSettled(changes)).map(({ status }) => status);
  const stored = new Preferences(path);
  expect([outcomes, Object.keys(stored.controlsOf('cam')), stored.of('cam')]).toEqual([
    ['fulfilled', 'fulfilled', 'rejected', 'fulfilled'],
    ['gain', 'zoom'],
    { label: 'Door' },
  ]);
});
