import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { JwtChecker, KEYS_MS } from '../../../server/access/identity/jwt.ts';
import { startProvider } from '../../support/identity.ts';
import { closeAfterTest } from '../../support/processes.ts';

beforeEach(() => vi.useFakeTimers({ toFake: ['Date'] }));
afterEach(() => vi.useRealTimers());

const pass = (ms) => vi.setSystemTime(Date.now() + ms);

async function setUp(settings) {
  const provider = closeAfterTest(await startProvider());
  const warnings = [];
  const checker = new JwtChecker(
    { ...provider.settings, userClaim: 'sub', groupsClaim: 'groups', ...settings },
    { warn: ({ cause }) => warnings.push(cause) },
  );
  const outcomeWith = async (key) =>
    checker.check(await provider.sign({}, key)).then(
      ({ user }) => user,
      ({ reason }) => reason,
    );
  return { provider, checker, warnings, outcomeWith };
}

test.each(['RS256', 'PS256', 'ES384', 'EdDSA'])(
  'a new %s key works soon, and the one that it replaced does not',
  async (alg) => {
    const { provider, outcomeWith } = await setUp();
    const [old, next] = [provider.keys[0], await provider.newKey(alg)];
    expect(await outcomeWith(old)).toBe('alice');
    provider.keys = [next];
    pass(KEYS_MS.pause);
    expect([await outcomeWith(next), await outcomeWith(old)]).toEqual(['alice', 'unauthenticated']);
  },
);

test('a JWT that names no key is tried with each', async () => {
  const { provider, outcomeWith } = await setUp();
  provider.keys.push(await provider.newKey());
  const unnamed = (key) => outcomeWith({ ...key, header: { alg: 'ES256' } });
  expect([await unnamed(provider.keys[1]), await unnamed(await provider.newKey())]).toEqual([
    'alice',
    'unauthenticated',
  ]);
});

test.each([
  [[502, ''], 'answers 502'],
  [[200, '<html>Sign in</html>'], 'no list of keys'],
  [[200, '{}'], 'no list of keys'],
  [[200, '{"keys":[]}'], 'no list of keys'],
])('a provider that answers %j is unavailable once the keys are stale, and is not flooded', async (answer, cause) => {
  const { provider, warnings, outcomeWith } = await setUp();
  expect(await outcomeWith()).toBe('alice');
  provider.answer = answer;
  pass(KEYS_MS.fresh - 1);
  expect(await outcomeWith()).toBe('alice');
  pass(1);
  for (let count = 0; count < 10; count++) expect(await outcomeWith()).toBe('unavailable');
  expect([provider.requests, warnings]).toEqual([2, [expect.stringContaining(cause)]]);
  provider.answer = undefined;
  pass(KEYS_MS.pause);
  expect(await outcomeWith()).toBe('alice');
});

test('a provider that cannot be reached is unavailable', async () => {
  const { provider, outcomeWith } = await setUp();
  provider.close();
  expect(await outcomeWith()).toBe('unavailable');
});

test.each([
  ['realm_access.roles', { realm_access: { roles: ['family'] } }],
  ['https://example.org/groups', { 'https://example.org/groups': 'family' }],
])('groups can be in the claim %s', async (groupsClaim, claims) => {
  const { provider, checker } = await setUp({ groupsClaim, userClaim: 'email' });
  const jwt = await provider.sign({ ...claims, email: 'a@example.org' });
  expect(await checker.check(jwt)).toMatchObject({ user: 'a@example.org', groups: ['family'] });
});
