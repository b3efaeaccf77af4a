// A gateway that takes a proxy's word and JWTs, and an identity provider of the test's own.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { startGateway } from './gateway.ts';
import { closeAfterTest, temporaryFolder } from './processes.ts';

export const PROXY_SECRET = 'test-proxy-secret-0123456789';
export const PROXY = { header: 'Remote-User', groupsHeader: 'Remote-Groups', secret: PROXY_SECRET };

/** Publishes its keys, and signs JWTs. Setting `answer` to a status and a body makes it fail. */
export async function startProvider() {
  let count = 0;
  const server = createServer((_, response) => {
    provider.requests++;
    const [status, body] = provider.answer ?? [200, JSON.stringify({ keys: provider.keys.map(({ jwk }) => jwk) })];
    response.writeHead(status, { 'content-type': 'application/json' }).end(body);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const issuer = `http://127.0.0.1:${server.address().port}`;
  const provider = {
    requests: 0,
    answer: undefined,
    keys: [],
    settings: { jwksUrl: `${issuer}/keys`, issuer, audience: 'pipeglass' },
    /** Makes a key, which is not published until it is put into `keys`. */
    async newKey(alg = 'ES256') {
      const { publicKey, privateKey } = await generateKeyPair(alg);
      const kid = `key-${++count}`;
      return { privateKey, header: { alg, kid }, jwk: { ...(await exportJWK(publicKey)), alg, kid } };
    },
    sign({ seconds = 600, ...claims } = {}, key = provider.keys[0]) {
      const usual = { iss: issuer, aud: 'pipeglass', sub: 'alice', exp: Date.now() / 1000 + seconds };
      return new SignJWT({ ...usual, ...claims }).setProtectedHeader(key.header).sign(key.privateKey);
    },
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
  provider.keys.push(await provider.newKey());
  return provider;
}

/** Returns the flags of a gateway with that `identity`, behind a proxy on loopback. */
export function flagsFor(identity, folder = closeAfterTest(temporaryFolder()).path) {
  writeFileSync(`${folder}/identity.json`, JSON.stringify({ identity }));
  return ['--config', `${folder}/identity.json`, '--trust-proxy', '127.0.0.1'];
}

export async function startWithIdentity(host, identity) {
  const { path } = closeAfterTest(temporaryFolder());
  return closeAfterTest(await startGateway(host.env, [...flagsFor(identity, path), '--state-dir', `${path}/state`]));
}

/** The headers that a proxy adds. */
export const forwarded = (user, groups) => ({
  'remote-user': user,
  'x-proxy-secret': PROXY_SECRET,
  ...(groups && { 'remote-groups': groups }),
});
