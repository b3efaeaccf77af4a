import { once } from 'node:events';
import { expect, test } from 'vitest';
import WebSocket from 'ws';
import { plugIn } from '../support/camera.ts';
import { ADMIN, useGateway } from '../support/gateway.ts';
import { offerSdp } from '../support/sdp.ts';

const world = useGateway(['--log-level', 'debug']);
const get = (path, headers) => fetch(world.gateway.origin + path, { headers, redirect: 'manual' });

async function signedInCookie() {
  const response = await fetch(world.gateway.signInUrl, { redirect: 'manual' });
  return { response, cookie: response.headers.get('set-cookie').split(';')[0] };
}

test('every documented route needs a token, but for the few public ones', async () => {
  const { paths } = await (await get('/api/v1/openapi.json')).json();
  const open = [];
  for (const [path, methods] of Object.entries(paths)) {
    for (const method of Object.keys(methods)) {
      for (const headers of [{}, { authorization: 'Bearer wrong' }]) {
        const response = await fetch(world.gateway.origin + path.replace(/{\w+}/g, 'x'), {
          method: method.toUpperCase(),
          headers,
        });
        if (response.status !== 401) open.push(path);
      }
    }
  }
  expect(new Set(open)).toEqual(new Set(['/healthz', '/readyz', '/signin', '/api/v1/openapi.json']));
  expect(Object.keys(paths)).toEqual(
    expect.arrayContaining(['/api/v1/sources', '/api/v1/sources/{id}/whep', '/api/v1/events']),
  );
});

test('health, readiness and the dashboard need none', async () => {
  for (const path of ['/healthz', '/readyz', '/']) expect((await get(path)).status).toBe(200);
  expect((await get('/')).headers.get('content-security-policy')).toContain("default-src 'self'");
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

test('media routes take ?token=, and no token reaches the log', async () => {
  const { gateway } = world;
  const { id } = await plugIn(world);
  expect((await get(`/api/v1/sources/${id}/snapshot.jpg?token=${ADMIN}`)).headers.get('content-type')).toBe(
    'image/jpeg',
  );
  const init = { method: 'POST', body: offerSdp(), headers: { 'content-type': 'application/sdp' } };
  const created = await fetch(`${gateway.origin}/api/v1/sources/${id}/whep?token=${ADMIN}`, init);
  expect((await fetch(new URL(created.headers.get('location'), created.url), { method: 'DELETE' })).status).toBe(200);

  await expect.poll(() => gateway.program.stderr).toContain('viewer left');
  expect(gateway.program.stderr + gateway.program.stdout).not.toContain(ADMIN);
  expect(gateway.program.stderr).not.toContain(gateway.signInToken);
});
