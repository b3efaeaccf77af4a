// Holds the typed client against the gateway's OpenAPI document. Each method is called, and its request is looked up.
import { Ajv } from 'ajv';
import { afterEach, beforeAll, expect, test, vi } from 'vitest';
import { OPERATION_IDS } from '../../../server/http/openapi/operation-ids.ts';
import { Pipeglass } from '../../../shared/client/index.ts';
import { inlined } from '../../../web/reference/openapi.ts';
import { useGateway } from '../../support/gateway.ts';

const world = useGateway();
const ajv = new Ajv({ strict: false, coerceTypes: true, validateFormats: false });
let document = null;
let operations = [];

beforeAll(async () => {
  document = await world.gateway.json('/openapi.json');
  operations = Object.entries(inlined(document)).flatMap(([path, byMethod]) =>
    Object.entries(byMethod).map(([method, operation]) => ({
      ...operation,
      name: `${method.toUpperCase()} ${path.replace('/api/v1', '')}`,
      pattern: new RegExp(`^${method.toUpperCase()} ${path.replace(/\{\w+\}/g, '[^/]+')}$`),
    })),
  );
});
afterEach(() => vi.unstubAllGlobals());

/** A value in a path must be escaped, or this one would lead to another route. */
const ID = 'a/b?c';

/** Arguments for every method that makes a request, with each option that the client itself puts into a URL. */
const CALLS = {
  'sources.list': [[]],
  'sources.get': [[ID]],
  'sources.change': [[ID, { label: 'Door', bitrate: null }]],
  'sources.controls': [[ID]],
  'sources.changeControls': [[ID, { brightness: 1 }]],
  'sources.resetControls': [[ID]],
  'sources.snapshot': [[ID], [ID, { format: 'png', width: 320 }], [ID, { format: 'webp', after: 1 }]],
  'sources.frame': [[ID], [ID, 'rgba'], [ID, 'i420'], [ID, 'gray', { width: 320, after: 1 }]],
  'sources.forget': [[ID]],
  'tokens.shares': [[]],
  'tokens.unshare': [[ID]],
  'recordings.sources': [[]],
  'recordings.spans': [[ID], [ID, { from: new Date(0), to: '2030-01-31T18:00:00+01:00' }]],
  'recordings.clip': [[ID, new Date(0), 1.5]],
  'recordings.remove': [[ID, { to: new Date(0) }]],
  'tokens.me': [[]],
  'tokens.list': [[]],
  'tokens.create': [[{ name: 'Door', scopes: ['camera'], sources: [ID], expiresIn: 60 }]],
  'tokens.revoke': [[ID]],
  'tokens.share': [[{ source: ID, sound: true }]],
  'outputs.get': [[]],
  'sessions.list': [[]],
  'sessions.overview': [[]],
  'audit.page': [[{ search: ID, tokenId: ID, source: ID, from: '2030-01-31T18:00:00Z' }]],
  'sessions.end': [[ID]],
  'audit.list': [[], [{ type: 'view', limit: 1 }]],
  'graph.objects': [[], [{ type: 'Node', params: false }]],
  'graph.get': [[1]],
  'graph.create': [[{ factory: 'adapter', props: {} }]],
  'graph.createSink': [[{ name: 'sink' }]],
  'graph.destroy': [[1]],
  'graph.param': [[1, ID]],
  'graph.setParam': [[1, ID, { volume: 1 }]],
  'graph.command': [[1, 'Suspend']],
  'graph.permissions': [[1]],
  'graph.setPermissions': [[1, { default: ['r'] }]],
  'graph.links': [[]],
  'graph.link': [[{ output: 1, input: 'sink' }]],
  'graph.unlink': [[1]],
  'graph.metadata': [[]],
  'graph.setMetadata': [[ID, ID, { value: 1 }]],
  'graph.removeMetadata': [[ID, ID]],
  'graph.profile': [[]],
  'cameraPortal.status': [[]],
  'cameraPortal.ask': [[]],
  'cameraPortal.release': [[]],
  'desktopPermissions.list': [[]],
  'desktopPermissions.revoke': [[{ table: 'devices', id: ID, app: '' }]],
  'midi.list': [[]],
  'screencasts.list': [[]],
  'screencasts.create': [[], [{ types: ['window'] }]],
  'screencasts.start': [[ID]],
  'screencasts.remove': [[ID]],
  'publications.list': [[]],
  'publications.speakers': [[]],
  'publications.end': [['desk'], ['desk', ID]],
  'publications.playOn': [
    ['desk', ID],
    ['desk', null],
  ],
  'relays.change': [[ID, { token: null }]],
  'relays.list': [[]],
  'relays.get': [[ID]],
  'relays.create': [[{ source: ID, url: 'https://sfu.example/whip' }]],
  'relays.remove': [[ID]],
};

const OVER_SOCKETS = ['midi.read', 'sources.pictures', 'sources.sound', 'publications.open'];

/** The operations that have no method. A program reaches them with `request`, or with a URL from the client. */
const WITHOUT_METHOD = [
  /^\w+ \/(healthz|readyz|metrics|signin|openapi\.json)$/,
  /^\w+ \/(sources\/\{id\}\/(whep|ws$|stream\.|hls\/)|publish\/\{name\}\/(whip|ws)|events$|sessions\/renew)/,
  /^(GET|DELETE) \/metadata\/\{name\}$/,
  /^GET \/(metadata\/\{name\}\/\{key\}|screencasts\/\{id\})$/,
];

/** Asserts that the document describes the request, and returns its operation. */
function operationFor(method, url, body) {
  const operation = operations.find(({ pattern }) => pattern.test(`${method} ${url.pathname}`));
  expect(operation, `${method} ${url.pathname}`).toBeDefined();
  for (const [name, value] of url.searchParams) {
    const parameter = operation.parameters?.find((each) => each.in === 'query' && each.name === name);
    expect(parameter && ajv.validate(parameter.schema, value), `${operation.name}?${name}=${value}`).toBe(true);
  }
  const schema = operation.requestBody?.content['application/json']?.schema;
  if (schema) expect(ajv.validate(schema, JSON.parse(body)) || ajv.errorsText(), operation.name).toBe(true);
  else expect(body, operation.name).toBeUndefined();
  return operation;
}

/** Answers as the document says. Each documented field of the answer is a list that holds its own name. */
function answerFor({ responses }) {
  const [status, { content }] = Object.entries(responses).find(([each]) => each.startsWith('2'));
  const fields = Object.keys(content?.['application/json']?.schema.properties ?? {});
  const answer = Object.fromEntries(fields.map((field) => [field, [field]]));
  return {
    answer,
    response: new Response(status === '204' ? null : JSON.stringify(answer), { status: Number(status) }),
  };
}

const client = new Pipeglass({ url: 'http://box.example' });

async function call(method, args) {
  let exchange = null;
  vi.stubGlobal('fetch', async (url, { method: verb = 'GET', body, signal }) => {
    const operation = operationFor(verb, url, body);
    exchange = { operation, signal, ...answerFor(operation) };
    return exchange.response;
  });
  const [group, name] = method.split('.');
  // The client wraps whatever `fetch` throws, a failed assertion too.
  const result = await client[group][name](...args).catch((error) => Promise.reject(error.cause ?? error));
  return { ...exchange, result };
}

test.each(Object.entries(CALLS))('%s sends what the document takes, and reads what it gives', async (method, calls) => {
  for (const args of calls) {
    const { operation, answer, result } = await call(method, args);
    if (!operation.responses[200] && operation.responses[204]) expect(result).toBeUndefined();
    else if (Array.isArray(result)) expect(Object.values(answer)[0]).toEqual(result);
    else expect(result).toMatchObject(answer);
  }
});

test('every method of the client is called here, and every operation of the document has a method', async () => {
  const methods = Object.entries(client).flatMap(([group, members]) =>
    Object.keys(members).map((name) => `${group}.${name}`),
  );
  expect(methods.toSorted()).toEqual(
    [...Object.keys(CALLS), ...OVER_SOCKETS, 'sources.url', 'recordings.clipUrl', 'publications.whipUrl'].toSorted(),
  );
  const reached = new Set();
  for (const [method, calls] of Object.entries(CALLS)) {
    for (const args of calls) reached.add((await call(method, args)).operation.name);
  }
  const missed = operations.map(({ name }) => name).filter((name) => !reached.has(name));
  expect(missed.filter((name) => !WITHOUT_METHOD.some((pattern) => pattern.test(name)))).toEqual([]);
});

test('the URLs that the client builds are in the document', () => {
  expect(operationFor('GET', client.sources.url(ID, 'ws', { format: 'rgb' })).name).toBe('GET /sources/{id}/ws');
  const whipUrl = client.publications.whipUrl('desk', { size: '640x360', fps: 15, play: ID });
  expect(operationFor('POST', whipUrl).name).toBe('POST /publish/{name}/whip');
});

test.each(Object.entries(CALLS))('%s takes a signal', async (method, calls) => {
  const { signal } = new AbortController();
  const args = calls.at(-1);
  const hasOptions = ['sources.snapshot', 'sources.frame'].includes(method);
  const last = hasOptions ? args.with(-1, { signal }) : [...args, { signal }];
  expect((await call(method, last)).signal).toBe(signal);
});

test('every operation has a name of its own, and every named schema is used', () => {
  const ids = operations.map(({ operationId }) => operationId);
  expect(ids.toSorted()).toEqual([...new Set(Object.values(OPERATION_IDS))].toSorted());
  const text = JSON.stringify(document);
  const referred = new Set([...text.matchAll(/"#\/components\/schemas\/(\w+)"/g)].map(([, name]) => name));
  expect([...referred].toSorted()).toEqual(Object.keys(document.components.schemas).toSorted());
  expect([...referred]).toEqual(expect.arrayContaining(['Source', 'Mode', 'Token', 'NewToken', 'Session', 'Problem']));
  expect(text).not.toContain('x-name');
});
