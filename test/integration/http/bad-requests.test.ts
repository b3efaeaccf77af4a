// Requests that are wrong before any route has seen them.
import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { useGateway } from '../../support/gateway.ts';
import { run } from '../../support/processes.ts';
import { plugInMicrophone } from '../../support/sound.ts';

const world = useGateway();
const JSON_TYPE = { 'content-type': 'application/json' };

async function problemOf(path, init) {
  const response = await world.gateway.api(path, init);
  expect(response.headers.get('content-type')).toContain('application/problem+json');
  const { status, detail } = await response.json();
  expect(status).toBe(response.status);
  return `${status} ${detail}`;
}

const nested = (depth, open = '[', close = ']') => `${open.repeat(depth)}1${close.repeat(depth)}`;

test.each([
  ['PUT', '/metadata/settings/deep', `{"value":${nested(5000)}}`],
  ['PUT', '/metadata/settings/deep', `{"value":${nested(64, '{"a":', '}')}}`],
  ['POST', '/registry', `{"factory":"adapter","props":{"a":${nested(100_000, '{"a":', '}')}}}`],
  ['PUT', '/registry/1/params/Props', nested(400_000)],
  ['POST', '/portal/camera', nested(5000)],
])('%s %s refuses a body that is nested too deep (%#)', async (method, path, body) => {
  expect(await problemOf(path, { method, body, headers: JSON_TYPE })).toBe(
    '400 the body is nested deeper than the limit of 64 levels',
  );
});

test('a value at the limit of nesting is stored and read back whole', async () => {
  const value = JSON.parse(nested(63));
  expect((await world.gateway.json('/metadata/settings/deep', { method: 'PUT', json: { value } })).value).toEqual(
    value,
  );
});

test.each([
  ['no type', Buffer.from('{}'), {}, 'the body has no type'],
  ["fetch's type", '{}', {}, `the body's type is "text/plain;charset=UTF-8"`],
  ["curl's type", '{}', { 'content-type': 'application/x-www-form-urlencoded' }, 'x-www-form-urlencoded"'],
])('JSON with %s is told which type it needs', async (_, body, headers, cause) => {
  const problem = await problemOf('/tokens', { method: 'POST', body, headers });
  expect(problem).toMatch(/^415 /);
  expect(problem).toContain(`${cause}: send it with Content-Type: application/json`);
});

test.each([
  ['DELETE', '/sources', 'GET, HEAD, OPTIONS'],
  ['PUT', '/sources/any?a=b', 'GET, HEAD, PATCH, DELETE, OPTIONS'],
  ['GET', '/sinks', 'POST, OPTIONS'],
  ['POST', '/sources/any/stream.mp4', 'GET, HEAD, OPTIONS'],
  ['PROPFIND', '/tokens', 'GET, HEAD, POST, OPTIONS'],
])('%s %s is a 405 that names the methods', async (method, path, allowed) => {
  expect(await problemOf(path, { method })).toMatch(new RegExp(`^405 .* does not take ${method}: it takes`));
  expect((await world.gateway.api(path, { method })).headers.get('allow')).toBe(allowed);
});

test("HEAD on a live stream gives GET's status and type, and switches nothing on", async () => {
  const { gateway } = world;
  const camera = await plugIn(world);
  const microphone = await plugInMicrophone(world, [440, 440]);
  async function head(id, file) {
    const url = `${gateway.origin}/api/v1/sources/${id}/${file}?token=${gateway.signInToken}`;
    return run('curl', [
      '--silent',
      '--head',
      '--output',
      '/dev/null',
      '--write-out',
      '%{http_code} %{content_type}',
      url,
    ]);
  }
  expect(await head(camera.id, 'stream.mjpeg')).toBe('200 multipart/x-mixed-replace; boundary=frame');
  expect(await head(camera.id, 'stream.mp4')).toBe('200 video/mp4');
  expect(await head(microphone.id, 'stream.mp4')).toBe('200 audio/mp4');
  expect(await head(microphone.id, 'stream.mjpeg')).toMatch(/^422 /);
  expect(await head('nothing', 'stream.mp4')).toMatch(/^404 /);
  expect((await gateway.api(`/sources/${camera.id}/stream.mp4`, { method: 'HEAD', token: '' })).status).toBe(401);
  expect([(await gateway.source(camera.id)).capturing, await gateway.json('/sessions')]).toEqual([
    false,
    { sessions: [] },
  ]);
});

test.each([
  ['an id', `/sources/${'a'.repeat(2000)}`, {}, /^414 .*limit of 1024 characters/],
  ['a path', `/sources/${'a'.repeat(20_000)}`, {}, /^431 the URL and the headers .*limit of 16384 bytes/],
  ['a query', `/sources?a=${'a'.repeat(20_000)}`, {}, /^431 the URL and the headers/],
  ['a header', '/sources', { cookie: 'a'.repeat(20_000) }, /^431 the URL and the headers/],
])('%s that is too long is a problem that names the limit', async (_, path, headers, problem) => {
  expect(await problemOf(path, { headers })).toMatch(problem);
});

test('what is not HTTP is a problem too', async () => {
  const socket = connect(new URL(world.gateway.origin).port, '127.0.0.1');
  await once(socket, 'connect');
  socket.write('GET /a b c HTTP/1.1\r\n\r\n');
  const [head, body] = (await text(socket)).split('\r\n\r\n');
  expect(head).toMatch(/^HTTP\/1.1 400 .*application\/problem\+json/s);
  expect(JSON.parse(body).detail).toContain('not valid HTTP');
});

test("a WebSocket message over the limit closes the socket, and is no error of the gateway's", async () => {
  const socket = await world.gateway.socket('/events');
  socket.send(Buffer.alloc(5000));
  expect(await socket.ended).toBe('1009 ');
});
