import { expect, test } from 'vitest';
import { parseConfigFile } from '../../../server/config/file.ts';

const SECRET = 'secret: 0123456789abcdef';
const PROXY = `header: Remote-User, ${SECRET}`;
const read = (inside) => parseConfigFile(`identity: { ${inside} }`, 'config').identity;

test("takes keys in any spelling, and knows Authentik's separator", () => {
  const roles = 'roles: [{ group: family, scopes: "camera, play", sources: door }, { user: 0123, scopes: admin }]';
  expect(read(`${PROXY}, groupsHeader: X-authentik-groups, ${roles}`)).toMatchObject({
    proxy: { header: 'remote-user', groupsSeparator: '|', leaseMs: 30_000 },
    roles: [
      { group: 'family', scopes: ['camera', 'play'], sources: ['door'] },
      { user: '0123', scopes: ['admin'], sources: null },
    ],
  });
  expect(read('jwks_url: "https://id.example/keys", issuer: a, audience: b').jwt).toMatchObject({ userClaim: 'sub' });
});

test.each([
  ['header: Remote-User', 'needs secret'],
  ['header: Remote-User, secret: short', 'secret in config line 1 is not valid: expected 16'],
  [`header: "Remote User", ${SECRET}`, "a header's name"],
  ['jwksUrl: "https://id.example/keys", issuer: a', 'needs audience'],
  ['jwksUrl: id.example/keys, issuer: a, audience: b', 'expected an https://'],
  ['roles: [{ user: a, scopes: camera }]', 'needs header and secret, or jwks-url'],
  [`${PROXY}, lease: 30`, 'a time such as 30s'],
  [`${PROXY}, roles: [{ group: a, scopes: camera }]`, 'needs groups-header'],
  [`${PROXY}, roles: [{ user: a, group: b, scopes: camera }]`, 'either a user or a group'],
  [`${PROXY}, roles: [{ user: a }]`, 'it needs scopes'],
  [`${PROXY}, roles: [{ user: a, scopes: camra }]`, 'did you mean camera?'],
  [`${PROXY}, roles: [{ user: a, scopes: camera, source: door }]`, 'did you mean sources?'],
  [`${PROXY}, roles: [{ user: a, scopes: camera, sources: [] }]`, 'its sources are empty'],
  [`${PROXY}, roles: [{ user: a, scopes: camera, sources: }]`, 'its sources are empty'],
  [`${PROXY}, roles: [{ user: a, scopes: admin, sources: door }]`, 'make two roles'],
])('refuses %s', (inside, cause) => {
  expect(() => read(inside)).toThrow(cause);
});
