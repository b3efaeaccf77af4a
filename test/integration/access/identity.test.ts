// Signing in by a proxy's word and by JWT. The test itself plays the proxy; test/peers has real ones.
import { get } from 'node:http';
import { SignJWT, UnsecuredJWT } from 'jose';
import { afterAll, describe, expect, test } from 'vitest';
import WebSocket from 'ws';
import { plugIn } from '../../support/camera.ts';
import { useGateway } from '../../support/gateway.ts';
import { flagsFor, forwarded, PROXY, startProvider } from '../../support/identity.ts';
import { createPeer } from '../../support/peer.ts';
import { temporaryFolder, until } from '../../support/processes.ts';

const provider = await startProvider();
const folder = temporaryFolder();
afterAll(() => [provider.close(), folder.close()]);

const roles = [
  { group: 'family', scopes: ['camera'] },
  { group: 'porters', scopes: ['camera', 'control'], sources: ['door'] },
  { user: 'alice', scopes: ['camera'] },
  { user: 'Zoë', scopes: ['admin'] },
];
const jwtHeader = 'Cf-Access-Jwt-Assertion';
const world = useGateway(flagsFor({ ...PROXY, lease: '2s', ...provider.settings, jwtHeader, roles }, folder.path));

/** Node's own client, because `fetch` can neither choose its address nor repeat a header. */
function ask(path, headers, options) {
  return new Promise((resolve, reject) => {
    get(`${world.gateway.origin}/api/v1${path}`, { headers, agent: false, ...options }, async (response) => {
      const body = JSON.parse(Buffer.concat(await response.toArray()));
      resolve(response.statusCode === 200 ? body : `${response.statusCode} ${body.detail}`);
    }).on('error', reject);
  });
}

const upgradeStatus = (headers) =>
  new Promise((resolve) => {
    const socket = new WebSocket(`${world.gateway.origin}/api/v1/events`, { headers });
    socket.on('open', () => [resolve(101), socket.terminate()]);
    socket.on('error', ({ message }) => resolve(Number(message.match(/\d+$/))));
  });

const named = (name) => plugIn(world, { properties: { 'node.name': name, 'node.description': name }, name });

describe("a proxy's word", () => {
  test('names the user and their roles, and somebody with no role gets nothing', async () => {
    expect(await ask('/me', forwarded('bob', 'staff, family'))).toMatchObject({ name: 'bob', scopes: ['camera'] });
    expect(await ask('/me', forwarded(Buffer.from('Zoë').toString('latin1')))).toMatchObject({ scopes: ['admin'] });
    for (const headers of [forwarded('eve', 'staff|family'), forwarded('family'), forwarded('eve', 'alice')]) {
      expect(await ask('/sources', headers)).toMatch(/^403 the user "\w+" has no role/);
    }
    expect((await world.gateway.json('/audit?type=refusal')).entries.map(({ token }) => token.name)).toEqual([
      'family',
      'eve',
    ]);
  });

  test('counts only from the socket of a trusted proxy, with the secret, and under its exact name', async () => {
    const alice = forwarded('alice');
    const stranger = { localAddress: '127.0.0.2' };
    expect(await ask('/me', { ...alice, 'x-forwarded-for': '127.0.0.1' }, stranger)).toMatch(/^401 .*--trust-proxy/);
    expect(await ask('/me', { ...alice, 'x-forwarded-for': '192.0.2.9' })).toMatchObject({ name: 'alice' });
    expect(await ask('/me', { 'remote-user': 'alice' })).toMatch(/^401 .*X-Proxy-Secret/);
    expect(await ask('/me', { ...alice, 'x-proxy-secret': 'wrong' })).toMatch(/^401 .*X-Proxy-Secret/);
    expect(await ask('/me', { ...forwarded(''), remote_user: 'alice' })).toMatch(/^401 a token is needed/);
    expect(await ask('/me', forwarded('eve', ['staff', 'family']))).toMatch(/^401 .*more than once/);
  });

  test('is refused from other sites, as is a JWT that a proxy may have added', async () => {
    const jwt = await provider.sign();
    const elsewhere = { origin: 'https://elsewhere.example' };
    for (const headers of [
      forwarded('alice'),
      { [jwtHeader]: jwt },
      { authorization: `Bearer ${jwt}`, cookie: 'a=b' },
    ]) {
      expect(await ask('/me', headers)).toMatchObject({ name: 'alice' });
      expect(await ask('/me', { ...headers, 'sec-fetch-site': 'same-site' })).toMatch(/^403 .*own pages/);
      expect([await upgradeStatus(headers), await upgradeStatus({ ...headers, ...elsewhere })]).toEqual([101, 403]);
    }
    const ofScript = { authorization: `Bearer ${jwt}`, ...elsewhere, 'sec-fetch-mode': 'cors' };
    expect(await ask('/me', ofScript)).toMatchObject({ name: 'alice' });
  });

  test("gives way to a token, and not to the proxy's own Authorization or to a dead cookie", async () => {
    const { token } = await world.gateway.issue(['metrics']);
    const alice = forwarded('alice');
    expect(await ask('/me', { ...alice, authorization: `Bearer ${token}` })).toMatchObject({ scopes: ['metrics'] });
    expect(await ask('/me', { ...alice, authorization: 'Bearer wrong' })).toMatch(/^401 /);
    const ofProxy = { authorization: `Bearer ${await provider.sign({ aud: 'the proxy' })}` };
    for (const headers of [ofProxy, { cookie: 'pipeglass_token=dead' }]) {
      expect(await ask('/me', { ...alice, ...headers })).toMatchObject({ name: 'alice' });
    }
  });

  test("one role's scopes do not reach another role's sources", async () => {
    const [door, bedroom] = [await named('door'), await named('bedroom')];
    const headers = forwarded('bob', 'family,porters');
    const statusOf = async (path, init) => (await world.gateway.api(path, { token: null, headers, ...init })).status;
    const change = { method: 'PATCH', json: { label: 'changed' } };
    expect(await statusOf(`/sources/${bedroom.id}`)).toBe(200);
    expect(await statusOf(`/sources/${door.id}`, change)).toBe(200);
    expect(await statusOf(`/sources/${bedroom.id}`, change)).toBe(403);
    expect(await statusOf('/portal/camera', { method: 'POST' })).toBe(403);
    expect(await ask(`/sources/${bedroom.id}`, forwarded('bob', 'porters'))).toMatch(/^404 /);
  });

  test('keeps a WebRTC stream only while that very stream is renewed', async () => {
    const { gateway } = world;
    const { id } = await plugIn(world);
    const headers = { ...forwarded('alice'), 'content-type': 'application/sdp' };
    const offer = (_, body, query) =>
      gateway.api(`/sources/${id}/whep${query}`, { token: null, method: 'POST', headers, body });
    const renew = (user) => ask('/me?lease=kept', forwarded(user, 'family'));
    const renewing = async (user, count) => {
      await ask('/me?lease=kept', forwarded(user));
      return (await gateway.sessionsOf(id)).length === count;
    };
    const kept = await createPeer({ ...gateway, offer }, id, { query: '?lease=kept' });
    await createPeer({ ...gateway, offer }, id);
    expect((await gateway.sessionsOf(id)).map(({ token }) => token.name)).toEqual(['alice', 'alice']);
    await Promise.all([kept.connect(), until('the other stream to end', () => renewing('alice', 1))]);
    const packets = kept.rtp.length;
    await until('more packets', async () => (await renewing('alice', 1)) && kept.rtp.length > packets + 30);

    await until(
      "the stream to end despite another user's requests",
      async () => (await renew('bob')) && renewing('eve', 0),
    );
    expect((await (await kept.end()).json()).detail).toContain('was not renewed through the proxy');
  });
});

describe('a JWT', () => {
  const me = (jwt) => ask('/me', { authorization: `Bearer ${jwt}` });

  test('is taken only with the right issuer, audience, time, key and algorithm', async () => {
    const claims = { iss: provider.settings.issuer, aud: 'pipeglass', sub: 'alice', exp: Date.now() / 1000 + 60 };
    const [key] = provider.keys;
    const publicKeyAsSecret = Buffer.from(JSON.stringify(key.jwk));
    const good = await provider.sign({ sub: 'bob', aud: ['other', 'pipeglass'], groups: ['family', 7] });
    expect(await me(good)).toMatchObject({ name: 'bob', signIn: 'jwt', scopes: ['camera'] });
    for (const [jwt, cause] of [
      [provider.sign({ iss: 'https://other.example' }), '"iss"'],
      [provider.sign({ aud: 'other' }), '"aud"'],
      [provider.sign({ aud: undefined }), '"aud"'],
      [provider.sign({ exp: undefined }), '"exp"'],
      [provider.sign({ seconds: -1 }), 'has expired'],
      [provider.sign({ nbf: claims.exp + 60 }), '"nbf"'],
      [provider.sign({ sub: undefined }), 'names no user'],
      [provider.sign({}, { ...(await provider.newKey()), header: key.header }), 'signature'],
      [new UnsecuredJWT(claims).encode(), '"alg"'],
      [new SignJWT(claims).setProtectedHeader({ ...key.header, alg: 'HS256' }).sign(publicKeyAsSecret), '"alg"'],
      ['eyJ.x.y', 'not valid'],
    ]) {
      expect(await me(await jwt)).toMatch(new RegExp(`^401 .*${cause}`));
    }
    expect(await me(await provider.sign({ sub: 'eve' }))).toMatch(/^403 /);
  });

  test('ends its streams when it expires, unless a newer one has renewed them', async () => {
    const { gateway } = world;
    const { id } = await plugIn(world);
    await gateway.snapshot(id);
    const short = gateway.as({ token: await provider.sign({ seconds: 3 }) });
    const path = `/sources/${id}/ws`;
    const [renewed, left] = await Promise.all([short.socket(`${path}?lease=a`), short.socket(path)]);
    await ask('/me?lease=a', { authorization: `Bearer ${await provider.sign()}` });
    expect(await left.ended).toBe('1008 the token has expired');
    const frames = renewed.messages.length;
    await until('more frames', () => renewed.messages.length > frames + 10);

    const [{ token }] = await gateway.sessionsOf(id);
    expect((await gateway.json('/audit?type=view')).entries[0].token).toEqual({ id: token.id, name: 'alice' });
    await gateway.remove(`/tokens/${token.id}`);
    expect(await gateway.sessionsOf(id)).toEqual([]);
    expect(await renewed.ended).toBe('1008 the token was revoked');
  });

  test('with other roles does not renew a stream, and ends it', async () => {
    const { gateway } = world;
    const { id } = await plugIn(world);
    const signed = (groups) => provider.sign({ sub: 'bob', groups });
    const socket = await gateway.as({ token: await signed('family') }).socket(`/sources/${id}/ws?lease=b`);
    await ask('/me?lease=b', { authorization: `Bearer ${await signed('porters')}` });
    expect(await socket.ended).toBe('1008 the token was replaced');
  });
});
