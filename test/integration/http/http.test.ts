import { once } from 'node:events';
import { expect, test } from 'vitest';
import WebSocket from 'ws';
import { plugIn } from '../../support/camera.ts';
import { ADMIN, startGateway, useGateway } from '../../support/gateway.ts';
import { closeAfterTest } from '../../support/processes.ts';
import { offerSdp } from '../../support/sdp.ts';

const world = useGateway(['--log-level', 'debug']);
const get = (path, headers) => fetch(world.gateway.origin + path, { headers, redirect: 'manual' });

async function signedInCookie() {
  const response = await fetch(world.gateway.signInUrl, { redirect: 'manual' });
  return { response, cookie: response.headers.get('set-cookie').split(';')[0] };
}

test('health, readiness and the dashboard need none', async () => {
  for (const path of ['/healthz', '/readyz', '/']) expect((await get(path)).status).toBe(200);
  expect((await get('/')).headers.get('content-security-policy')).toMatch(
    /^default-src 'none';(?!.*unsafe).*frame-ancestors 'none'/,
  );
});

test.each([
  ['/api/v1/sources', {}, 401, 'a token is needed'],
  ['/api/v1/sources', { authorization: 'Bearer wrong' }, 401, 'not valid'],
  [`/api/v1/sources?token=${ADMIN}`, {}, 401, 'a token is needed'],
  ['/api/v1/sources/nothing', { authorization: `Bearer ${ADMIN}` }, 404, 'no source "nothing"'],
  ['/api/v1/sources/%zz', {}, 400, 'url'],
  [`/api/v1/events?token=${ADMIN}`, {}, 400, 'WebSocket'],
  ['/signin?token=wrong', {}, 401, 'not valid'],
  ['/nowhere', {}, 404, 'no route GET /nowhere'],
])('%s with %j is a %i problem', async (path, headers, status, detail) => {
  const response = await get(path, headers);
  expect([response.status, response.headers.get('content-type')]).toEqual([
    status,
    expect.stringContaining('application/problem+json'),
  ]);
  expect(await response.json()).toMatchObject({ status, detail: expect.stringContaining(detail) });
});

test('the sign-in URL sets a cookie that scripts cannot read, and that works', async () => {
  const { response, cookie } = await signedInCookie();
  expect([response.status, response.headers.get('location')]).toEqual([303, './']);
  expect(response.headers.get('set-cookie')).toMatch(/HttpOnly.*SameSite=Strict/);
  expect((await get('/api/v1/sources', { cookie })).status).toBe(200);
});

test("the cookie is refused from another origin's page, for WebSockets too", async () => {
  const { cookie } = await signedInCookie();
  const elsewhere = 'http://127.0.0.1:1';
  expect((await get('/api/v1/sources', { cookie, origin: elsewhere })).status).toBe(403);
  expect((await get('/api/v1/sources', { cookie, 'sec-fetch-site': 'same-site' })).status).toBe(403);
  const open = (headers) => new WebSocket(`${world.gateway.origin.replace('http', 'ws')}/api/v1/events`, { headers });
  await expect(once(open({ cookie, origin: elsewhere }), 'open')).rejects.toThrow('403');
  await expect(once(open({}), 'open')).rejects.toThrow('401');
  const own = open({ cookie, origin: world.gateway.origin });
  expect(JSON.parse((await once(own, 'message'))[0]).type).toBe('snapshot');
  own.close();
});

test('media routes take ?token=, and no token reaches a log', async () => {
  const { gateway } = world;
  const { id } = await plugIn(world);
  expect((await get(`/api/v1/sources/${id}/snapshot.jpg?token=${ADMIN}`)).headers.get('content-type')).toBe(
    'image/jpeg',
  );
  const init = { method: 'POST', body: offerSdp(), headers: { 'content-type': 'application/sdp' } };
  const created = await fetch(`${gateway.origin}/api/v1/sources/${id}/whep?token=${ADMIN}`, init);
  expect((await fetch(new URL(created.headers.get('location'), created.url), { method: 'DELETE' })).status).toBe(200);

  for (const path of [`/api/v1/sources/${ADMIN}`, `/api/v1/tokens/${ADMIN}?token=${ADMIN}`, `/%zz?token=${ADMIN}`]) {
    await get(path);
  }

  await expect.poll(() => gateway.program.stderr).toContain('viewer left');
  const audit = JSON.stringify(await gateway.json('/audit'));
  expect(gateway.program.stderr + gateway.program.stdout + audit).not.toContain(ADMIN);
  expect(gateway.program.stderr).not.toContain(gateway.signInToken);
});

test("another site's page may use a token, and never the cookie", async () => {
  const headers = {
    origin: 'https://example.org',
    'access-control-request-method': 'POST',
    'access-control-request-headers': 'authorization',
  };
  const preflight = await fetch(`${world.gateway.origin}/api/v1/sources/x/whep`, { method: 'OPTIONS', headers });
  expect(Object.fromEntries(preflight.headers)).toMatchObject({
    'access-control-allow-origin': '*',
    'access-control-allow-headers': 'authorization',
  });
  expect(preflight.headers.has('access-control-allow-credentials')).toBe(false);
  const stream = await world.gateway.ok(`/sources/${(await plugIn(world)).id}/stream.mp4`, {
    headers: { origin: headers.origin },
  });
  expect(stream.headers.get('access-control-allow-origin')).toBe('*');
  expect(stream.headers.get('access-control-expose-headers')).toMatch(/Location, ETag, Link/);
  await stream.body.cancel();
});

test('--allow-origin keeps every other site out, from WebSockets and frames too', async () => {
  const { origin, api, signInToken } = closeAfterTest(
    await startGateway(world.host.env, ['--allow-origin', 'https://good.example/']),
  );
  const open = (site) =>
    new WebSocket(`${origin.replace('http', 'ws')}/api/v1/events?token=${signInToken}`, { origin: site });
  for (const site of ['https://good.example', origin]) {
    expect((await api('/sources', { headers: { origin: site } })).status).toBe(200);
    await once(closeAfterTest(open(site)), 'message');
  }
  const refused = await api('/sources', { headers: { origin: 'https://evil.example' } });
  expect([refused.status, refused.headers.get('access-control-allow-origin')]).toEqual([403, null]);
  await expect(once(open('https://evil.example'), 'open')).rejects.toThrow('403');
  expect((await fetch(`${origin}/watch.html`)).headers.get('content-security-policy')).toContain(
    'frame-ancestors https://good.example;',
  );
});

test('an address that guesses is held back, and locks nobody out', async () => {
  const env = { ...world.host.env, PIPEGLASS_ADMIN_TOKEN: ADMIN };
  const gateway = closeAfterTest(await startGateway(env, ['--trust-proxy', '127.0.0.1']));
  const from = (address) => ({ 'x-forwarded-for': address, 'content-type': 'application/json' });
  const status = async (address, token) => (await gateway.api('/me', { token, headers: from(address) })).status;
  const signIn = (address, token) =>
    fetch(`${gateway.origin}/signin`, { method: 'POST', headers: from(address), body: JSON.stringify({ token }) });
  const revoked = await gateway.issue(['camera']);
  await gateway.remove(`/tokens/${revoked.id}`);
  expect(await status('192.0.2.2', ADMIN)).toBe(200);

  for (const address of ['192.0.2.2', '192.0.2.3']) {
    const guesses = await Promise.all(Array.from({ length: 30 }, (_, count) => signIn(address, `guess-${count}`)));
    expect(guesses.filter(({ status }) => status === 429).length).toBeGreaterThanOrEqual(10);
    expect((await signIn(address, 'one more')).headers.get('retry-after')).toBe('60');
    expect([
      await status(address, 'wrong'),
      await status(address, gateway.signInToken),
      await status(address, revoked.token),
    ]).toEqual([429, 200, 401]);
  }
  const chosen = await Promise.all([2, 3, 4].map((last) => status(`192.0.2.${last}`, ADMIN)));
  expect(chosen, 'a right guess looks like a wrong one').toEqual([200, 429, 200]);
});

test('without --trust-proxy a forwarded address is not believed', async () => {
  await world.gateway.api('/audit', { token: null, headers: { 'x-forwarded-for': '192.0.2.9' } });
  expect((await world.gateway.json('/audit?limit=1')).entries).toMatchObject([
    { type: 'refusal', address: '127.0.0.1' },
  ]);
});
