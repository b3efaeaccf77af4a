// Every route's rule, stated a second time. A route that is not listed here fails the test.
import { expect, test } from 'vitest';
import { SCOPES } from '../../../shared/scopes.ts';
import { plugIn } from '../../support/camera.ts';
import { useGateway } from '../../support/gateway.ts';

const world = useGateway();

const [PUBLIC, ANY_TOKEN] = [null, []];
const RULES = [
  [
    PUBLIC,
    'GET /healthz, GET /readyz, GET /openapi.json, GET /signin, POST /signin, DELETE /signin, OPTIONS /sources/{id}/whep',
  ],
  [PUBLIC, 'OPTIONS /publish/{name}/whip, GET /sources/{id}/hls/{viewer}/{file}'],
  [ANY_TOKEN, 'GET /me, GET /sources, GET /events, GET /outputs'],
  [
    ['camera'],
    `GET /sources/{id}, GET /sources/{id}/controls, GET /sources/{id}/snapshot.jpg, GET /sources/{id}/snapshot.png,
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
  [['admin'], 'DELETE /sources/{id}/recordings'],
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
  [
    ['publish'],
    `GET /publish, DELETE /publish/{name}, GET /publish/{name}/whip, POST /publish/{name}/whip,
    PATCH /publish/{name}/whip/{session}, DELETE /publish/{name}/whip/{session}`,
  ],
  [['admin'], 'GET /relays, POST /relays, GET /relays/{id}, DELETE /relays/{id}'],
  [['metrics'], 'GET /metrics'],
  [
    ['admin'],
    'POST /registry, GET /tokens, POST /tokens, DELETE /tokens/{id}, POST /shares, GET /audit, GET /sessions, DELETE /sessions/{id}',
  ],
];
const rules = new Map(RULES.flatMap(([scopes, routes]) => routes.split(/,\s+/).map((route) => [route, scopes])));

async function outcomeOf(method, path, sourceId, token) {
  const filled = path.replace('/sources/{id}', `/sources/${sourceId}`).replace('/metadata/{name}', '/metadata/default');
  const query = path.endsWith('clip.mp4') ? '?start=2030-01-01T00:00:00Z&duration=1' : '';
  const response = await fetch(world.gateway.origin + filled.replace(/{\w+}/g, '99999') + query, {
    method,
    headers: token && { authorization: `Bearer ${token}` },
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
  if (scopes.includes('admin') || needed.every((scope) => scopes.includes(scope))) return 'let in';
  // Recordings outlast their source, so the scope is checked before the source is looked for.
  if (/recordings|clip/.test(route) && !scopes.includes(needed.at(-1))) return 'forbidden';
  return route.includes('/sources/{id}') && !scopes.includes('camera') ? 'hidden' : 'forbidden';
}

test('every route lets in exactly those whom its rule names', async () => {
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

  const allButAdmin = SCOPES.filter((scope) => scope !== 'admin');
  for (const scopes of [
    undefined,
    ...SCOPES.map((scope) => [scope]),
    ['camera', 'control'],
    ['screen', 'control'],
    ['camera', 'recordings'],
    allButAdmin,
  ]) {
    const token = scopes && (await gateway.issue(scopes)).token;
    const [seen, expected] = [{}, {}];
    for (const [route, method, path] of routes) {
      seen[route] = await outcomeOf(method, path, camera.id, token);
      expected[route] = expectedFor(route, scopes);
    }
    expect(seen, `with ${scopes ?? 'no token'}`).toEqual(expected);
  }
});
