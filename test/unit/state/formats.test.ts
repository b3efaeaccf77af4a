import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { Type } from 'typebox';
import { describe, expect, test } from 'vitest';
import { Preferences } from '../../../server/sources/preferences.ts';
import { Format } from '../../../server/state/format.ts';
import * as formats from '../../../server/state/formats.ts';
import { Journal } from '../../../server/state/journal.ts';
import { StateFile } from '../../../server/state/state-file.ts';
import { SCOPES } from '../../../shared/scopes.ts';
import { closeAfterTest, temporaryFolder } from '../../support/processes.ts';

const RELEASED = 'test/fixtures/state-0.1.0/folder';
const newFolder = () => closeAfterTest(temporaryFolder()).path;

describe('a format with three versions', () => {
  const format = Format.first(Type.Object({ seconds: Type.Number() }), 'to start anew')
    .next(Type.Object({ ms: Type.Number() }), ({ seconds }) => ({ ms: seconds * 1000 }))
    .next(Type.Object({ delays: Type.Array(Type.Number()) }), ({ ms }) => ({ delays: [ms] }));
  function fileWith(text) {
    const path = `${newFolder()}/file`;
    writeFileSync(path, text);
    return path;
  }

  test.each([
    { version: 1, seconds: 2 },
    { version: 2, ms: 2000 },
    { version: 3, delays: [2000] },
  ])('reads %j as the newest, and leaves the file as it is', (stored) => {
    const path = fileWith(JSON.stringify(stored));
    expect(new StateFile(path, format).read()).toMatchObject({ delays: [2000] });
    expect(JSON.parse(readFileSync(path))).toEqual(stored);
  });

  test.each([
    [{ version: 1, ms: 2000 }, 'is damaged: restore it, or delete it to start anew'],
    [{ version: 0, seconds: 2 }, 'is damaged'],
    [{ seconds: 2 }, 'is damaged'],
    [{ version: 4, delays: [] }, 'was written by a newer Pipeglass'],
  ])('refuses %j', (stored, message) => {
    expect(() => new StateFile(fileWith(JSON.stringify(stored)), format).read()).toThrow(message);
  });

  test('rewrites an older journal before it adds to it', async () => {
    const path = fileWith('{"version":1}\n{"seconds":1}\n');
    const journal = new Journal(path, format);
    const lines = [...journal.read(), { delays: [5] }];
    await journal.write(lines.slice(1), () => lines, 100);
    expect(new Journal(path, format).read()).toEqual([{ delays: [1000] }, { delays: [5] }]);
  });
});

test.each([
  ['admin.json', formats.ADMIN_FORMAT],
  ['tls.json', formats.TLS_FORMAT],
  ['sources.json', formats.SOURCES_FORMAT],
  ['tokens/', formats.TOKEN_FORMAT],
  ['relays/', formats.RELAY_FORMAT],
  ['screencasts/', formats.SCREENCAST_FORMAT],
])('%s of release 0.1.0 opens whole, and again once it has been written back', async (name, format) => {
  const names = name.endsWith('/') ? readdirSync(`${RELEASED}/${name}`).map((each) => name + each) : [name];
  expect(names).not.toEqual([]);
  for (const each of names) {
    const { version, ...stored } = JSON.parse(readFileSync(`${RELEASED}/${each}`));
    const copy = new StateFile(`${newFolder()}/copy.json`, format);
    await copy.write(new StateFile(`${RELEASED}/${each}`, format).read());
    expect([version, copy.read()]).toMatchObject([1, stored]);
  }
});

test("the portals' permissions of release 0.1.0 were given to no name", () => {
  const [screencast] = readdirSync(`${RELEASED}/screencasts`);
  expect([
    new StateFile(`${RELEASED}/camera-portal.json`, formats.CAMERA_PORTAL_FORMAT).read(),
    new StateFile(`${RELEASED}/screencasts/${screencast}`, formats.SCREENCAST_FORMAT).read(),
  ]).toMatchObject([{ isRegistered: false }, { isRegistered: false }]);
});

test('a change keeps the settings of release 0.1.0', async () => {
  const folder = newFolder();
  cpSync(RELEASED, folder, { recursive: true });
  const before = new Preferences(folder).of('door');
  await new Preferences(folder).keepControls('door', () => ({ brightness: { value: 3, default: 0 } }));
  const after = new Preferences(folder);
  expect([after.of('door'), after.controlsOf('door').brightness.value, after.of('constructor')]).toEqual([
    before,
    3,
    {},
  ]);
  expect(before.label).toBe('Front door');
});

test('a token with every scope of the API can be read back, and is written in the oldest version that holds it', () => {
  const token = {
    id: 'a',
    name: 'b',
    scopes: SCOPES,
    sources: null,
    createdAt: '',
    expiresAt: null,
    sha256: '0'.repeat(64),
  };
  expect(formats.TOKEN_FORMAT.read(token, formats.TOKEN_FORMAT.version)).toEqual(token);
  // An older release must refuse a token of which it would ignore a limit.
  const kinds = [
    { scopes: ['camera'] },
    { scopes: ['recordings'] },
    { scopes: ['play'] },
    { scopes: [], maxViewers: 1 },
    { scopes: ['status'] },
    { scopes: ['share'] },
    { scopes: ['camera'], maker: { id: 'c', proof: token.sha256 } },
  ];
  const versions = kinds.map((kind) => formats.TOKEN_FORMAT.write({ ...token, ...kind }).version);
  expect(versions).toEqual([1, 2, 3, 3, 4, 4, 4]);
});

test('sources.json is written in the oldest version that holds it, so an older release refuses one with masks', async () => {
  const folder = newFolder();
  const preferences = new Preferences(folder);
  const triangle = [
    [0, 0],
    [1, 0],
    [0, 1],
  ];
  const versions = [];
  for (const changes of [
    { label: 'Porch' },
    { colour: { range: 'full' } },
    { masks: [triangle] },
    { masks: null, colour: null },
  ]) {
    await preferences.change('cam', changes);
    expect(new Preferences(folder).of('cam')).toEqual(preferences.of('cam'));
    versions.push(JSON.parse(readFileSync(`${folder}/sources.json`)).version);
  }
  expect(versions).toEqual([1, 2, 3, 1]);
});
