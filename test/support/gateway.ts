import { once } from 'node:events';
import sharp from 'sharp';
import { afterAll, beforeAll } from 'vitest';
import WebSocket from 'ws';
import { watchForFaults } from './fault-watch.ts';
import { createHost } from './pipewire.ts';
import { closeAfterTest, start, temporaryFolder, until } from './processes.ts';

export const BIN = 'dist/server/cli/main.js';
export const ADMIN = 'test-admin-token-0123456789';
export const WITH_RTSP = ['--rtsp-port', '0'];
export const FREE_PORTS = ['--listen', '127.0.0.1:0', '--rtc-port', '0'];

/** Waits for a started gateway's banner, and returns a client for it. */
export async function connectTo(program) {
  watchForFaults(program);
  await until('the banner', () => program.hasEnded || program.stdout.includes('/signin?'), 30_000);
  if (program.hasEnded) throw new Error(`the gateway ended: ${program.stderr}`);
  const signInUrl = new URL(program.stdout.match(/https?:\S+/)[0]);
  return clientFor(program, signInUrl.origin, signInUrl.searchParams.get('token'));
}

function clientFor(program, origin, signInToken) {
  const gateway = {
    program,
    origin,
    signInUrl: `${origin}/signin?token=${signInToken}`,
    signInToken,
    rtcPort: Number(program.stdout.match(/UDP port (\d+)/)[1]),
    rtspPort: Number(program.stdout.match(/RTSP +port (\d+)/)?.[1]),
    close: () => program.close('SIGTERM'),
    /** These two take what follows the sources' route, or the host. The token is in the URL. */
    mediaUrl: (path) => `${origin}/api/v1/sources/${path}${path.includes('?') ? '&' : '?'}token=${signInToken}`,
    rtspUrl: (path, scheme = 'rtsp') => `${scheme}://any:${signInToken}@127.0.0.1:${gateway.rtspPort}/${path}`,
    sessionsOf: async (id) => (await gateway.json('/sessions')).sessions.filter(({ source }) => source === id),

    api(path, { token = signInToken, json, ...init } = {}) {
      const headers = {
        ...(token && { authorization: `Bearer ${token}` }),
        ...(json && { 'content-type': 'application/json' }),
        ...init.headers,
      };
      return fetch(`${origin}/api/v1${path}`, { body: json && JSON.stringify(json), ...init, headers });
    },
    async ok(path, init) {
      const response = await gateway.api(path, init);
      if (!response.ok) throw new Error(`${path}: ${response.status} ${await response.text()}`);
      return response;
    },
    json: async (path, init) => (await gateway.ok(path, init)).json(),
    bytes: async (path) => Buffer.from(await (await gateway.ok(path)).arrayBuffer()),
    post: (path, json = {}) => gateway.json(path, { method: 'POST', json }),
    remove: (path) => gateway.ok(path, { method: 'DELETE' }),
    issue: (scopes, extra) => gateway.post('/tokens', { name: 'test', scopes, ...extra }),
    /** A client like this one, with another token. */
    as: ({ token }) => clientFor(program, origin, token),
    metrics: async () =>
      (await fetch(`${origin}/metrics`, { headers: { authorization: `Bearer ${signInToken}` } })).text(),
    isReady: async () => (await fetch(`${origin}/readyz`)).ok,
    sources: async () => (await gateway.json('/sources')).sources,
    source: (id) => gateway.json(`/sources/${id}`),
    findSource: (nodeName) =>
      until(nodeName, async () =>
        (await gateway.sources()).find((source) => source.nodeName === nodeName && source.online),
      ),
    postSdp: (path, body) =>
      gateway.api(path, { method: 'POST', body, headers: { 'content-type': 'application/sdp' } }),
    offer: (id, body, query = '') => gateway.postSdp(`/sources/${id}/whep${query}`, body),
    publish: (name, body, query = '') => gateway.postSdp(`/publish/${name}/whip${query}`, body),
    publication: async (name) => (await gateway.json('/publish')).publications.find((each) => each.name === name),
    snapshot: async (id, file = 'snapshot.png') => decodeImage(await gateway.bytes(`/sources/${id}/${file}`)),

    /** A WebSocket whose `messages` fill up: text ones parsed, binary ones as they are. */
    async socket(path) {
      const url = new URL(`${origin.replace('http', 'ws')}/api/v1${path}`);
      url.searchParams.set('token', signInToken);
      const socket = Object.assign(new WebSocket(url), { messages: [] });
      socket.ended = new Promise((resolve) => socket.on('close', (code, reason) => resolve(`${code} ${reason}`)));
      socket.on('message', (data, isBinary) => socket.messages.push(isBinary ? data : JSON.parse(data)));
      await once(socket, 'open');
      closeAfterTest({ close: () => socket.terminate() });
      return socket;
    },
  };
  return gateway;
}

export async function decodeImage(bytes) {
  const image = sharp(bytes);
  const { data, info } = await image.raw().toBuffer({ resolveWithObject: true });
  return {
    data,
    width: info.width,
    height: info.height,
    channels: info.channels,
    format: (await image.metadata()).format,
  };
}

export const launchGateway = (env, args = []) => start('node', [BIN, 'serve', ...FREE_PORTS, ...args], env);

export const startGateway = (env, args = []) => connectTo(launchGateway(env, args));

/** Returns a function that starts a gateway of the test's own. Each later call restarts it, on the same port and state. */
export function useRestarts({ host }, args = []) {
  const { path } = closeAfterTest(temporaryFolder());
  let gateway = null;
  return async (env) => {
    await gateway?.close();
    const listen = gateway ? ['--listen', new URL(gateway.origin).host] : [];
    const flags = ['--state-dir', path, ...listen, ...args];
    gateway = closeAfterTest(await startGateway({ ...host.env, PIPEGLASS_ADMIN_TOKEN: ADMIN, ...env }, flags));
    return gateway;
  };
}

/** One host and one gateway for all the tests of a file. */
export function useGateway(args = []) {
  const world = { host: createHost(), gateway: null };
  beforeAll(async () => {
    await world.host.start();
    // A state folder of its own leaves the default one to a test's second gateway.
    world.env = { ...world.host.env, PIPEGLASS_ADMIN_TOKEN: ADMIN, PIPEGLASS_STATE_DIR: `${world.host.folder}/main` };
    world.gateway = await startGateway(world.env, ['--pipewire', 'host', ...args]);
  });
  afterAll(async () => {
    await world.gateway?.close();
    await world.host.close();
  });
  return world;
}
