// Every route's rule, stated a second time. A route that is not listed here fails the test.
import { afterAll, expect, test } from 'vitest';
import { SCOPES } from '../../../shared/scopes.ts';
import { plugIn } from '../../support/camera.ts';
import { useGateway } from '../../support/gateway.ts';
import { flagsFor, forwarded, PROXY, startProvider } from '../../support/identity.ts';
import { temporaryFolder } from '../../support/processes.ts';

const HELD_SCOPES = [
  ...SCOPES.map((scope) => [scope]),
  ['camera', 'control'],
  ['screen', 'control'],
  ['camera', 'recordings'],
  ['status', 'control', 'recordings'],
  SCOPES.filter((scope) => scope !== 'admin'),
];
/** For each list of scopes there is a user, who is named after it. No role may have `share`. */
const OF_USERS = HELD_SCOPES.map((scopes) => scopes.filter((scope) => scope !== 'share')).filter(
  ({ length }) => length,
);
const roles = OF_USERS.map((scopes) => ({ user: scopes.join(), scopes }));
const provider = await startProvider();
const folder = temporaryFolder();
afterAll(() => [provider.close(), folder.close()]);

const world = useGateway(flagsFor({ ...PROXY, ...provider.settings, roles }, folder.path));

const [PUBLIC, ANY_TOKEN] = [null, []];
const RULES = [
  [
    PUBLIC,
    'GET /healthz, GET /readyz, GET /openapi.json, GET /signin, POST /signin, DELETE /signin, OPTIONS /sources/{id}/whep',
  ],
  [PUBLIC, 'OPTIONS /publish/{name}/whip, GET /sources/{id}/hls/{viewer}/{file}'],
  [ANY_TOKEN, 'GET /me, GET /sources, GET /events, GET /outputs, POST /sessions/renew'],
  [['camera or status'], 'GET /sources/{id}'],
  [['share'], 'GET /shares, POST /shares, DELETE /shares/{id}'],
  [
    ['camera'],
    `GET /sources/{id}/controls, GET /sources/{id}/snapshot.jpg, GET /sources/{id}/snapshot.png,
    GET /sources/{id}/snapshot.webp, GET /sources/{id}/frame, GET /sources/{id}/stream.mjpeg, GET /sources/{id}/stream.mp4,
    GET /sources/{id}/ws, POST /sources/{id}/whep, DELETE /sources/{id}/whep/{session}, GET /portal/camera,
    GET /sources/{id}/whep, PATCH /sources/{id}/whep/{session}, GET /sources/{id}/hls/index.m3u8`,
  ],
  [
    ['camera', 'control'],
    `PATCH /sources/{id}, PATCH /sources/{id}/controls, DELETE /sources/{id}/controls, POST /portal/camera,
    DELETE /portal/camera`,
  ],
  [['recordings'], 'GET /recordings'],
  [['camera', 'recordings'], 'GET /sources/{id}/recordings, GET /sources/{id}/clip.mp4'],
  [['admin'], 'DELETE /sources/{id}/recordings, DELETE /sources/{id}'],
  [['screen'], 'GET /screencasts, GET /screencasts/{id}'],
  [['screen', 'control'], 'POST /screencasts, POST /screencasts/{id}/start, DELETE /screencasts/{id}'],
  [
    ['graph:read'],
    `GET /registry, GET /registry/{serial}, GET /registry/{serial}/params/{name}, GET /registry/{serial}/permissions,
    GET /links, GET /metadata, GET /metadata/{name}, GET /metadata/{name}/{key}, GET /profiler`,
  ],
  [
    ['graph:write'],
    `POST /sinks, DELETE /registry/{serial}, PUT /registry/{serial}/params/{name}, POST /registry/{serial}/commands,
    PUT /registry/{serial}/permissions, POST /links, DELETE /links/{serial}, DELETE /metadata/{name},
    PUT /metadata/{name}/{key}, DELETE /metadata/{name}/{key}`,
  ],
  [['play'], 'GET /speakers, PATCH /publish/{name}'],
  [['admin'], 'GET /portal/permissions, DELETE /portal/permissions/{table}/{id}'],
  [
    ['publish or play'],
    `GET /publish, DELETE /publish/{name}, GET /publish/{name}/whip, POST /publish/{name}/whip,
    PATCH /publish/{name}/whip/{session}, DELETE /publish/{name}/whip/{session}`,
  ],
  // With `?play=`, the scope `play` is enough.
  [['publish'], 'GET /publish/{name}/ws'],
  [['admin'], 'GET /relays, POST /relays, GET /relays/{id}, PATCH /relays/{id}, DELETE /relays/{id}'],
  [['metrics or status'], 'GET /metrics'],
  [
    ['admin'],
    'POST /registry, GET /tokens, POST /tokens, DELETE /tokens/{id}, GET /audit, GET /sessions, DELETE /sessions/{id}',
  ],
];
const rules = new Map(RULES.flatMap(([scopes, routes]) => routes.split(/,\s+/).map((route) => [route, scopes])));

async function outcomeOf(method, path, sourceId, headers) {
  const filled = path.replace('/sources/{id}', `/sources/${sourceId}`).replace('/metadata/{name}', '/metadata/default');
  const query = path.endsWith('clip.mp4') ? '?start=2030-01-01T00:00:00Z&duration=1' : '';
  const response = await fetch(world.gateway.origin + filled.replace(/{\w+}/g, '99999') + query, {
    method,
    headers,
  });
  if (response.ok) return response.body?.cancel().then(() => 'let in') ?? 'let in';
  const { status, detail } = await response.json();
  if (status === 404 && detail.startsWith('there is no source')) return 'hidden';
  return { 401: 'unknown', 403: 'forbidden', 500: 'broken' }[status] ?? 'let in';
}

function expectedFor(route, scopes) {
  const needed = rules.get(route);
  if (needed === PUBLIC) return 'let in';
  if (!scopes) return 'unknown';
  if (scopes.length === 0) return 'forbidden';
  const hasOneOf = (choices) => choices.split(' or ').some((scope) => scopes.includes(scope));
  if (scopes.includes('admin') || needed.every(hasOneOf)) return 'let in';
  // Recordings outlast their source, so the scope is checked before the source is looked for.
  if (/recordings|clip/.test(route) && !scopes.includes(needed.at(-1))) return 'forbidden';
  const isListed = scopes.includes('camera') || (scopes.includes('status') && !/recordings|clip/.test(route));
  return route.includes('/sources/{id}') && !isListed ? 'hidden' : 'forbidden';
}

const bearer = (secret) => ({ authorization: `Bearer ${secret}` });

/** Each way to sign in gives the headers for a list of scopes. With an empty list, it is a user with no role. */
test.each([
  ['nothing', [undefined], () => ({})],
  ['a token', HELD_SCOPES, async (scopes) => bearer((await world.gateway.issue(scopes)).token)],
  ["a proxy's word", [[], ...OF_USERS], (scopes) => forwarded(scopes.join() || 'stranger')],
  ['a JWT', [[], ...OF_USERS], async (scopes) => bearer(await provider.sign({ sub: scopes.join() || 'stranger' }))],
  ["a proxy's word without its secret", [undefined], () => ({ 'remote-user': 'admin' })],
])('with %s, every route lets in exactly those whom its rule names', async (_, holders, headersFor) => {
  const { gateway } = world;
  const camera = await plugIn(world);
  const { paths } = await gateway.json('/openapi.json');
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => [
      `${method.toUpperCase()} ${path.replace('/api/v1', '')}`,
      method.toUpperCase(),
      path,
    ]),
  );
  expect(routes.map(([route]) => route).sort()).toEqual([...rules.keys()].sort());

  for (const scopes of holders) {
    const headers = await headersFor(scopes);
    const [seen, expected] = [{}, {}];
    async function tryRoute([route, method, path]) {
      seen[route] = await outcomeOf(method, path, camera.id, headers);
      expected[route] = expectedFor(route, scopes);
    }
    await Promise.all(routes.map(tryRoute));
    expect(seen, `with ${scopes ?? 'no token'}`).toEqual(expected);
  }
});
