import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { resolveConfig } from '../../../server/config/resolve.ts';
import { withSecrets } from '../../../server/config/secrets.ts';
import { closeAfterTest, temporaryFolder } from '../../support/processes.ts';

const SECRET = 'a-secret-of-enough-length';
const sha256 = (text) => createHash('sha256').update(text).digest('hex');

function read(yaml, flags = {}) {
  const { path } = closeAfterTest(temporaryFolder());
  const files = { 'box.yaml': yaml.replaceAll('HERE', path), secret: `\ufeff${SECRET}\r\n`, short: 'short' };
  for (const [name, text] of Object.entries(files)) writeFileSync(`${path}/${name}`, text);
  return withSecrets(resolveConfig({ config: `${path}/box.yaml`, ...flags }, {}));
}

test("a token's secret is in a file beside the config file, or is given as a digest", () => {
  const { tokens } = read(`tokens:
    - { name: a, secretFile: secret, scopes: [camera, share], sources: door, max-viewers: 3 }
    - { name: b, secret-sha256: "${sha256('b').toUpperCase()}  -", scopes: status }`);
  expect(tokens).toMatchObject([
    { name: 'a', sha256: sha256(SECRET), scopes: ['camera', 'share'], sources: ['door'], maxViewers: 3 },
    { name: 'b', sha256: sha256('b'), scopes: ['status'], sources: null },
  ]);
  expect(read('admin-token-file: HERE/secret').adminToken).toBe(SECRET);
});

test('a source takes the keys of PATCH, in any spelling', () => {
  const { sources } = read(`sources:
    door: { label: 1.10, max-fps: "5", keep_on: yes, rotate: 90, masks: [[[0, 0], [1, 0], [1, 1]]], bitrate: }
    desk: { kind: screen }
    yard:`);
  expect(sources.map(({ id, kind, settings }) => [id, kind, settings])).toEqual([
    [
      'door',
      undefined,
      {
        label: '1.10',
        maxFps: 5,
        keepOn: true,
        rotate: 90,
        masks: [
          [
            [0, 0],
            [1, 0],
            [1, 1],
          ],
        ],
      },
    ],
    ['desk', 'screen', {}],
    ['yard', undefined, {}],
  ]);
  expect(read('sources: [door, yard]').sources.map(({ id }) => id)).toEqual(['door', 'yard']);
});

const token = (fields) => `tokens: [{ name: a, scopes: camera, ${fields} }]`;

test.each([
  [token(''), /token in \S+ line 1: it needs either secret-file or secret-sha256/],
  [token(`secret-file: secret, secret-sha256: ${sha256('a')}`), /either/],
  [token('secret-file: missing'), /cannot read the secret-file of the token in \S+ line 1 \(ENOENT/],
  [token('secret-file: short'), /short, .* must hold 16 to 512/],
  [token('secret-sha256: abc'), /64 hex digits/],
  [token(`secret-sha256: ${sha256('')}`), /an empty secret/],
  [token('secret-file: secret, sources: []'), /its sources are empty/],
  [`${token('secret-file: secret')}\nadmin-token: ${SECRET}`, /the secret of another/],
  [token('secret-file: secret }, { name: a, scopes: camera, secret-file: short'), /another is named "a"/],
  ['tokens: [{ name: a, scopes: [admin], sources: door, secret-file: secret }]', /cannot narrow/],
  [`admin-token: ${SECRET}\nadmin-token-file: HERE/secret`, /give one/],
  ['sources:\n  door:\n    rotate: 45', /rotate in \S+ line 3: .*90, 180, 270$/],
  ['sources: { door: { mask: [] } }', /did you mean masks\?/],
  ['sources: { door: { masks: false } }', /masks in .* is not valid/],
  ['sources: { door: { masks: [[[0, 0], [1, 0], [1, 2]]] } }', /masks in .*: 0\/2\/1 must be <= 1/],
  ['sources: { door: { crop: { x: 0.5, y: 0, width: 0.6, height: 1 } } }', /past the picture's edge/],
  ['sources: { Front door: { rotate: 90 } }', /no source's id/],
  ['sources: [door, door]', /there twice/],
  ['public-url: box.example', /expected a URL/],
  ['banana: 1', /unknown key "banana"; the keys are/],
])('%j is refused', (yaml, cause) => expect(() => read(yaml)).toThrow(cause));

test('a relative path in the file keeps its meaning, with a warning', () => {
  const { stateDir, warnings } = read('state-dir: state');
  expect([stateDir, warnings]).toEqual([
    `${process.cwd()}/state`,
    [expect.stringMatching(/state-dir in .* is relative/)],
  ]);
  expect([read('state-dir: ~/state').warnings, read('state-dir: state', { stateDir: 'own' }).warnings]).toEqual([
    [],
    [],
  ]);
});
