import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import WebSocket from 'ws';
import { digestOf } from '../../../server/access/secret.ts';
import { plugIn } from '../../support/camera.ts';
import { ADMIN, useGateway, useRestarts } from '../../support/gateway.ts';
import { closeAfterTest } from '../../support/processes.ts';

const world = useGateway();

async function signIn({ origin }, token, cookie = '') {
  const response = await fetch(`${origin}/signin?token=${token}`, { redirect: 'manual', headers: { cookie } });
  return response.headers.getSetCookie()[0].split(';')[0];
}
const signOut = ({ origin }, cookie) => fetch(`${origin}/signin`, { method: 'DELETE', headers: { cookie } });

async function whoIs(gateway, options) {
  const { name, detail } = await (await gateway.api('/me', options)).json();
  return name ?? detail;
}
const withCookie = (cookie) => ({ token: null, headers: { cookie } });

test('the cookie has a secret of its own, which is no token, and whose streams end when it signs out', async () => {
  const { gateway } = world;
  const { id } = await plugIn(world);
  const [here, there] = [await signIn(gateway, ADMIN), await signIn(gateway, ADMIN)];
  const secret = here.split('=')[1];
  const stored = readdirSync(`${world.env.PIPEGLASS_STATE_DIR}/sign-ins`).map((name) =>
    readFileSync(`${world.env.PIPEGLASS_STATE_DIR}/sign-ins/${name}`, 'utf8'),
  );
  for (const hidden of [ADMIN, digestOf(ADMIN).toString('hex'), secret]) expect(stored.join()).not.toContain(hidden);
  expect([here.includes(ADMIN), await whoIs(gateway, { token: secret })]).toEqual([false, 'the token is not valid']);
  expect(await signIn(gateway, ADMIN, here), 'signing in again keeps it').toBe(here);

  const url = `${gateway.origin.replace('http', 'ws')}/api/v1/sources/${id}/ws`;
  const sockets = [here, there].map((cookie) => closeAfterTest(new WebSocket(url, { headers: { cookie } })));
  await Promise.all(sockets.map((socket) => once(socket, 'message')));
  const closed = once(sockets[0], 'close');
  await signOut(gateway, here);
  expect([(await closed).join(' '), (await gateway.sessionsOf(id)).length]).toEqual(['1008 the sign-in has ended', 1]);
  expect([await whoIs(gateway, withCookie(here)), await whoIs(gateway, withCookie(there))]).toEqual([
    'the sign-in has ended',
    'admin',
  ]);
  expect((await signOut(gateway, here)).status, 'a second tab signs out too').toBe(204);
  expect(await signIn(gateway, ADMIN, here), 'the old cookie does not come back').not.toBe(here);
  const { entries } = await gateway.json('/audit?type=write&search=signed');
  expect(entries.map(({ what, token, count }) => [what, token.name, count])).toEqual([
    ['signed out', 'admin', 1],
    ['signed in to the dashboard', 'admin', 4],
  ]);
});

test('sign-ins, and why tokens have ended, outlast a restart', async () => {
  const restart = useRestarts(world);
  let gateway = await restart();
  const [kept, revoked] = [await gateway.issue(['camera']), await gateway.issue(['camera'], { name: 'Lodger' })];
  const expired = await gateway.issue(['camera'], { expiresIn: 1 });
  const tokens = [expired.token, kept.token, revoked.token, gateway.signInToken, kept.token];
  const cookies = [];
  for (const token of tokens) cookies.push(await signIn(gateway, token));
  await signOut(gateway, cookies.at(-1));
  await gateway.remove(`/tokens/${revoked.id}`);
  await expect.poll(() => whoIs(gateway, expired)).toBe('the token has expired');

  gateway = await restart();
  const outcomes = (asks) => Promise.all(asks.map((ask) => whoIs(gateway, ask)));
  expect(await outcomes(cookies.map(withCookie))).toEqual([
    'the token has expired',
    'test',
    'the token was revoked',
    'admin',
    'the sign-in has ended',
  ]);
  expect(await outcomes([expired, revoked, { token: kept.token.slice(0, -1) }, { token: `${kept.token}.` }])).toEqual([
    'the token has expired',
    'the token was revoked',
    'the token is not valid: it was cut short',
    'the token is not valid',
  ]);
  const { entries } = await gateway.json(`/audit?tokenId=${revoked.id}`);
  expect(entries.map(({ type, token }) => `${type} ${token.name}`)).toEqual([
    'refusal Lodger',
    'revocation the sign-in URL',
    'write Lodger',
    'grant the sign-in URL',
  ]);

  gateway = await restart({ PIPEGLASS_ADMIN_TOKEN: `${ADMIN}-new` });
  expect(await whoIs(gateway, withCookie(cookies[3]))).toBe('the token was replaced');
});

test("a cookie that holds a token works, and another gateway's is neither dropped nor counted again", async () => {
  const { gateway } = world;
  const [ours, theirs] = [ADMIN, 'the-token-of-another-gateway'].map((token) => `pipeglass_token=${token}`);
  expect(await whoIs(gateway, withCookie(ours))).toBe('admin');
  for (let count = 0; count < 25; count++) {
    const { status, headers } = await gateway.api('/me', withCookie(theirs));
    expect([status, headers.get('set-cookie')]).toEqual([401, null]);
  }
  const dropped = async (cookie) =>
    (await signOut(gateway, cookie)).headers.get('set-cookie').includes('pipeglass_token=');
  expect([await dropped(ours), await dropped(theirs)]).toEqual([true, false]);
});
