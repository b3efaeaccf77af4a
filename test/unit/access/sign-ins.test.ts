import { afterEach, expect, test, vi } from 'vitest';
import { Grant } from '../../../server/access/grant.ts';
import { digestOf } from '../../../server/access/secret.ts';
import { MAX_SIGN_INS, SIGN_IN_SECONDS, SignIns } from '../../../server/access/sign-ins.ts';
import { Takers } from '../../../server/access/takers.ts';
import { Records } from '../../../server/state/records.ts';
import { manualClock } from '../../support/clock.ts';
import { closeAfterTest, temporaryFolder } from '../../support/processes.ts';

afterEach(() => [vi.useRealTimers(), vi.restoreAllMocks()]);

const grants = Object.fromEntries(
  ['admin', 'guest'].map((id) => [id, new Grant({ id, name: id, scopes: [], expiresAt: null }, digestOf(id))]),
);

function open() {
  const clock = manualClock();
  const services = { access: { withId: (id) => grants[id] }, clock, log: { warn: vi.fn() } };
  return { ...services, signIns: closeAfterTest(new SignIns(closeAfterTest(temporaryFolder()).path, services)) };
}

test('a sign-in ends after 30 days, with its streams, and its token does not', async () => {
  const { signIns, clock } = open();
  const secret = await signIns.open(grants.admin);
  const { ended } = signIns.grantOf(secret);
  vi.setSystemTime(Date.now() + 1000 * SIGN_IN_SECONDS);
  expect(() => signIns.grantOf(secret)).toThrow('the sign-in has ended');
  await clock.advance(10_000);
  expect([ended.aborted, grants.admin.isLive()]).toEqual([true, true]);
});

test("signing in works on a full disk, and a flood pushes out only its own token's sign-ins", async () => {
  vi.spyOn(Records.prototype, 'write').mockRejectedValue(new Error('the disk is full'));
  const { signIns, log } = open();
  const [admin, first] = [await signIns.open(grants.admin), await signIns.open(grants.guest)];
  for (let count = 1; count < MAX_SIGN_INS; count++) await signIns.open(grants.guest);
  expect(signIns.grantOf(admin).token.id).toBe('admin');
  expect(() => signIns.grantOf(first)).toThrow('the sign-in has ended');
  expect(log.warn).toHaveBeenCalledWith({ cause: 'the disk is full' }, 'a sign-in lasts only until a restart');
});

test('who takes pictures is listed until a minute after the last', () => {
  const takers = new Takers();
  const startMs = Date.now();
  const countsAt = (seconds, isTaking) => {
    vi.setSystemTime(startMs + 1000 * seconds);
    if (isTaking) takers.note({ grant: grants.guest, address: '::1' }, 'door', 'picture');
    return takers.list().map(({ count }) => count);
  };
  expect([countsAt(0, true), countsAt(59, true), countsAt(118), countsAt(119)]).toEqual([[1], [2], [2], []]);
});
