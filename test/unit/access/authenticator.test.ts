import { expect, test } from 'vitest';
import { Authenticator } from '../../../server/access/authenticator.ts';
import { Grant } from '../../../server/access/grant.ts';
import { manualClock } from '../../support/clock.ts';

function open() {
  const token = { scopes: [], expiresAt: null };
  const guessable = () => new Grant(token, undefined, { isGuessable: true });
  const grants = { generated: new Grant(token), chosen: guessable(), declared: guessable() };
  const clock = manualClock();
  const authenticator = new Authenticator({ find: (secret) => grants[secret], findEnded() {} }, clock);
  function attempt(secret, address, options) {
    try {
      return authenticator.authenticate(secret, address, options) && 'admitted';
    } catch ({ reason }) {
      return reason;
    }
  }
  const guess = (times, address) => Array.from({ length: times }, () => attempt('wrong', address));
  return { clock, attempt, guess };
}

test('an address gets twenty guesses a minute', async () => {
  const { clock, guess } = open();
  expect(guess(21, '192.0.2.1')).toEqual([...Array(20).fill('unauthenticated'), 'too-many']);
  await clock.advance(59_999);
  expect(guess(1, '192.0.2.1')).toEqual(['too-many']);
  await clock.advance(1);
  expect(guess(1, '192.0.2.1')).toEqual(['unauthenticated']);
});

test.each([
  ['192.0.2.1', '::ffff:192.0.2.1', 'too-many'],
  ['::ffff:192.0.2.1', '::ffff:192.0.2.2', 'unauthenticated'],
  ['2001:db8:0:1::1', '2001:DB8:0:1:ffff::2', 'too-many'],
  ['2001:db8:0:1::1', '2001:db8:0:2::1', 'unauthenticated'],
  ['fe80::1%eth0', 'fe80::2%eth0', 'too-many'],
  ['not an address', '192.0.2.1', 'unauthenticated'],
])('after twenty guesses from %s, one from %s is %s', (first, second, outcome) => {
  const { guess } = open();
  expect([...guess(20, first), ...guess(1, second)].slice(-2)).toEqual(['unauthenticated', outcome]);
});

test('past the limit, a generated token works, and a chosen one only from where it has worked before', () => {
  const { attempt, guess } = open();
  attempt('chosen', '192.0.2.1');
  for (const address of ['192.0.2.1', '192.0.2.2']) guess(21, address);
  expect([attempt('generated', '192.0.2.2'), attempt('chosen', '192.0.2.1'), attempt('chosen', '192.0.2.2')]).toEqual([
    'admitted',
    'admitted',
    'too-many',
  ]);
});

test('one wrong cookie is one guess however often it comes, and different ones are as many', () => {
  const { attempt } = open();
  const outcomes = (secretAt) =>
    Array.from({ length: 25 }, (_, at) => attempt(secretAt(at), '::1', { isCookie: true }));
  expect(new Set(outcomes(() => 'of another gateway'))).toEqual(new Set(['unauthenticated']));
  expect(outcomes(String).indexOf('too-many')).toBe(19);
  expect(attempt('chosen', '::1', { isCookie: true })).toBe('too-many');
});

test('whoever holds one chosen token gets no more guesses at another', () => {
  const { attempt, guess } = open();
  attempt('chosen', '192.0.2.1');
  guess(21, '192.0.2.1');
  expect([attempt('chosen', '192.0.2.1'), attempt('declared', '192.0.2.1')]).toEqual(['admitted', 'too-many']);
});
