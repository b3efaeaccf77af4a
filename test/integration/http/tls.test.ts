import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:https';
import { expect, test } from 'vitest';
import WebSocket from 'ws';
import { plugIn } from '../../support/camera.ts';
import { launchGateway, startGateway, useGateway } from '../../support/gateway.ts';
import { closeAfterTest, expectOneLine, run } from '../../support/processes.ts';

const world = useGateway();
const startWith = async (...args) => closeAfterTest(await startGateway(world.host.env, args));
const WARNING = 'cross the network unencrypted';

async function makePair(name) {
  const [cert, key] = ['crt', 'key'].map((type) => `${world.host.folder}/${name}.${type}`);
  const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1'];
  await run('openssl', ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-out', cert, '-keyout', key, ...subject]);
  return { cert, key };
}

/** Verifies the certificate against `ca`, as a client that was given it would. */
async function expectServedWith(ca, { origin, signInUrl, signInToken }) {
  const [response] = await once(get(signInUrl, { ca }), 'response');
  expect(response.resume().headers['set-cookie'][0]).toContain('Secure');
  const { id } = await plugIn(world);
  const open = () =>
    new WebSocket(`${origin.replace('https', 'wss')}/api/v1/sources/${id}/ws?token=${signInToken}`, { ca });
  await expect.poll(async () => (await once(closeAfterTest(open()), 'message'))[0].length).toBeGreaterThan(0);
}

test('--tls-cert and --tls-key serve HTTPS, and a bad pair is explained', async () => {
  const [{ cert, key }, other] = [await makePair('own'), await makePair('other')];
  for (const [badKey, pattern] of [
    [other.key, /the key is not the certificate's/],
    ['/no/such.key', /no such file.*\/no\/such.key/],
    ['/dev/null', /one is empty/],
  ]) {
    await expectOneLine(launchGateway(world.host.env, ['--tls-cert', cert, '--tls-key', badKey]), pattern);
  }
  await expectServedWith(readFileSync(cert), await startWith('--tls-cert', cert, '--tls-key', key));
});

test('--tls-self-signed keeps its certificate until it needs another name', async () => {
  const certificates = [];
  for (const args of [[], [], ['--rtc-host', 'box.example']]) {
    const gateway = await startWith('--tls-self-signed', '--listen', '0.0.0.0:0', ...args);
    const { cert } = JSON.parse(readFileSync(`${world.host.folder}/state/pipeglass/tls.json`));
    certificates.push(new X509Certificate(cert));
    expect(gateway.program.stdout).toContain(certificates.at(-1).fingerprint256);
    if (certificates.length === 1) await expectServedWith(cert, gateway);
    await gateway.close();
    expect(gateway.program.stderr).not.toContain(WARNING);
  }
  expect(certificates[1].fingerprint256).toBe(certificates[0].fingerprint256);
  expect(certificates.map((each) => each.checkHost('box.example'))).toEqual([undefined, undefined, 'box.example']);
});

test('plain HTTP beyond loopback gets a warning', async () => {
  const { program } = await startWith('--listen', '0.0.0.0:0');
  await expect.poll(() => program.stderr).toContain(WARNING);
  expect(world.gateway.program.stderr).not.toContain(WARNING);
});
