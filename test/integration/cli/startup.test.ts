import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { resolve } from 'node:path';
import { describe, expect, test } from 'vitest';
import { BIN, FREE_PORTS, launchGateway } from '../../support/gateway.ts';
import { createHost } from '../../support/pipewire.ts';
import { closeAfterTest, expectOneLine, run, start } from '../../support/processes.ts';

const newMachine = () => closeAfterTest(createHost());

async function listening(server, address) {
  await once(server.listen(address), 'listening');
  return closeAfterTest(server);
}

describe('a start that fails says why and what to do, in one line', () => {
  test.each([
    [['--lissen', 'x'], /unknown option '--lissen'.*Did you mean --listen.*--help/],
    [['--listen'], /--listen.*argument missing/],
    [['--listen', '8420'], /--listen is "8420": expected HOST:PORT/],
    [['--rtc-port', '70000'], /--rtc-port is "70000": expected a port/],
    [['--pipewire', 'jack'], /expected one of auto, host, embedded, portal/],
    [['--config', '/no/such.yaml'], /cannot read \/no\/such.yaml/],
    [['--tls-cert', 'a.pem'], /--tls-cert and --tls-key go together/],
    [['stray'], /too many arguments/],
  ])('%j', (args, pattern) => expectOneLine(launchGateway(newMachine().env, args), pattern, 2));

  test('a busy HTTP port, which also stores no token that nobody saw', async () => {
    const { env, folder } = newMachine();
    const { port } = (await listening(createServer(), { host: '127.0.0.1', port: 0 })).address();
    await expectOneLine(
      launchGateway(env, ['--listen', `127.0.0.1:${port}`]),
      new RegExp(`:${port} .*in use.*--listen`),
    );
    expect(existsSync(`${folder}/state/pipeglass/admin.json`)).toBe(false);
  });

  test('a busy WebRTC port', async () => {
    const socket = closeAfterTest(createSocket('udp4'));
    await once(socket.bind(), 'listening');
    const { port } = socket.address();
    await expectOneLine(
      launchGateway(newMachine().env, ['--rtc-port', port]),
      new RegExp(`${port}.*in use.*--rtc-port`),
    );
  });

  test.each([
    ['never answers', (socket) => socket.resume(), /did not answer within 5 s.*restart it/],
    ['talks nonsense', (socket) => socket.resume().write(Buffer.alloc(64, 0xff)), /over the limit.*restart it/],
  ])('a daemon that %s', async (_, onConnection, pattern) => {
    const { env, socketPath } = newMachine();
    await listening(
      createServer((socket) => onConnection(socket.on('error', () => {}))),
      socketPath,
    );
    await expectOneLine(launchGateway(env), pattern);
  });

  test.each([
    ['is not installed', undefined, /wireplumber is not installed: `npm run build`/],
    [
      'crashes',
      '#!/bin/sh\necho no policy >&2; exit 3',
      /wireplumber ended with code 3 \(no policy\): --log-level debug/,
    ],
  ])('an embedded daemon that %s', async (_, script, pattern) => {
    const { env, folder } = newMachine();
    mkdirSync(`${folder}/bin`);
    for (const name of ['node', 'setpriv', 'dbus-daemon', 'pipewire', 'rm']) {
      symlinkSync((await run('sh', ['-c', `command -v ${name}`])).trim(), `${folder}/bin/${name}`);
    }
    if (script) writeFileSync(`${folder}/bin/wireplumber`, script, { mode: 0o755 });
    await expectOneLine(launchGateway({ ...env, PATH: `${folder}/bin` }), pattern);
  });

  test('a missing library', async () => {
    const { env, folder } = newMachine();
    for (const path of ['dist', 'package.json']) cpSync(path, `${folder}/${path}`, { recursive: true });
    const launch = () => start('node', [`${folder}/${BIN}`, ...FREE_PORTS], env);
    symlinkSync(resolve('node_modules'), `${folder}/node_modules`);
    await expectOneLine(launch(), /native library is not built: run `npm run build`/);

    const library = readFileSync('native/build/libpipeglass.so');
    library.write('libgone2', library.indexOf('libsrtp2.so'));
    mkdirSync(`${folder}/native/build`, { recursive: true });
    writeFileSync(`${folder}/native/build/libpipeglass.so`, library);
    await expectOneLine(launch(), /libgone2\.so.*run `npm run build`/);
  });
});
