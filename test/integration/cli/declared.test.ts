// A box that is set up by its config file, and reads that again on SIGHUP.
import { createHash, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:tls';
import { expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { createCertificate } from '../../support/certificate.ts';
import { change, GREEN_MASK, greenIn } from '../../support/edits.ts';
import { allowFaults } from '../../support/fault-watch.ts';
import { ADMIN, BIN, startGateway, useGateway, WITH_RTSP } from '../../support/gateway.ts';
import { refusal } from '../../support/graph.ts';
import { closeAfterTest, expectOneLine, run, start, temporaryFolder, until } from '../../support/processes.ts';
import { framesOf, plugInMicrophone } from '../../support/sound.ts';

const world = useGateway();
const secretOf = (name) => `the-secret-of-${name}-0123456789`;
const tokenOf = (name, scopes, sources) => ({
  name,
  secretSha256: createHash('sha256').update(secretOf(name)).digest('hex'),
  scopes,
  sources,
});

function createBox(args = []) {
  const { path: folder } = closeAfterTest(temporaryFolder());
  const file = `${folder}/box.json`;
  writeFileSync(`${folder}/admin`, `${ADMIN}\n`);
  const write = (settings) =>
    writeFileSync(
      file,
      JSON.stringify({ stateDir: `${folder}/state`, adminTokenFile: `${folder}/admin`, ...settings }, null, 1),
    );
  const box = {
    folder,
    file,
    host: world.host,
    as: (name) => box.gateway.as({ token: secretOf(name) }),
    async start(settings) {
      await box.gateway?.close();
      if (settings) write(settings);
      box.gateway = closeAfterTest(await startGateway(world.host.env, ['--config', file, ...args]));
      return box.gateway;
    },
    /** Resolves with the log's line about the reload. */
    async reload(settings) {
      const { program } = box.gateway;
      const logged = program.stderr.length;
      if (settings) write(settings);
      process.kill(program.pid, 'SIGHUP');
      return until('the reload', () => program.stderr.slice(logged).match(/.*reloaded.*/)?.[0]);
    },
    cli: (...words) => start('node', [BIN, ...words, '--config', file, '--url', box.gateway.origin], world.host.env),
  };
  return box;
}

test('a rebuilt box has the same secrets and settings, and only the file changes them', async () => {
  const box = createBox();
  const settings = {
    tokens: [tokenOf('app', ['camera', 'share'])],
    sources: { door: { label: 'Front door', masks: GREEN_MASK } },
  };
  let gateway = await box.start(settings);
  expect(gateway.program.stdout).toContain(`${box.folder}/state (new)`);
  expect(await gateway.source('door')).toMatchObject({
    online: false,
    name: 'Front door',
    declared: ['label', 'masks'],
  });
  await plugIn(box, { name: 'door' });
  expect(greenIn(await box.as('app').snapshot('door'))).toBe(0);
  const patch = await gateway.api('/sources/door', { method: 'PATCH', json: { masks: null, rotate: 90 } });
  expect([patch.status, (await patch.json()).detail]).toEqual([409, expect.stringContaining(box.file)]);
  const { id } = await box.as('app').json('/me');
  expect(await refusal(gateway, 'DELETE', `/tokens/${id}`)).toMatch(/^409 .*box\.json line \d+/);
  await expectOneLine(box.cli('source', 'set', 'door', 'label=Mine'), /its label is declared in/);
  await expectOneLine(box.cli('source', 'set', 'door', 'rotat=90'), /did you mean rotate\?/, 2);
  const setting = box.cli('source', 'set', 'door', 'max-fps=5', 'overlay={"text":"a=b"}', 'flip=');
  expect([await setting.exited, setting.stdout]).toEqual([0, expect.stringMatching(/^max-fps +state folder +5$/m)]);
  expect(await gateway.source('door')).toMatchObject({ rotate: null, maxFps: 5, overlay: { text: 'a=b' } });
  expect(readFileSync(`${box.folder}/state/sources.json`, 'utf8')).not.toContain('Front door');
  const link = await box.as('app').post('/shares', { source: 'door' });

  gateway = await box.start({ sources: settings.sources });
  expect(gateway.program.stdout).toContain('(from an earlier start)');
  expect([(await box.as('app').api('/me')).status, (await gateway.as(link).api('/me')).status]).toEqual([401, 401]);

  await gateway.close();
  rmSync(`${box.folder}/state`, { recursive: true });
  gateway = await box.start(settings);
  await gateway.findSource('door');
  expect([(await box.as('app').json('/me')).id, greenIn(await gateway.as({ token: ADMIN }).snapshot('door'))]).toEqual([
    id,
    0,
  ]);
});

test('SIGHUP applies tokens and sources, drops only who has lost the right, and takes nothing from a bad file', async () => {
  allowFaults(/nothing was reloaded/);
  const box = createBox();
  const tokens = [
    tokenOf('kept', ['camera'], ['a']),
    tokenOf('narrowed', ['camera', 'share']),
    tokenOf('gone', ['camera']),
  ];
  const gateway = await box.start({ tokens });
  const [a, b] = [await plugIn(box, { name: 'a' }), await plugIn(box, { name: 'b' })];
  const watch = (client, { id }) => client.socket(`/sources/${id}/ws?format=rgb&fps=10`);
  const linkTo = async ({ id }) => gateway.as(await box.as('narrowed').post('/shares', { source: id }));
  const staying = [await watch(box.as('kept'), a), await watch(box.as('narrowed'), a), await watch(await linkTo(a), a)];
  const leaving = [await watch(box.as('narrowed'), b), await watch(await linkTo(b), b), await watch(box.as('gone'), a)];

  const next = {
    tokens: [
      tokenOf('kept', ['camera'], ['a', 'b']),
      tokenOf('narrowed', ['camera', 'share'], ['a']),
      tokenOf('new', ['status']),
    ],
    sources: { a: { masks: GREEN_MASK }, c: {} },
  };
  expect(await box.reload({ ...next, sources: { a: { rotate: 45 } } })).toMatch(/rotate in \S+box\.json line \d+/);
  expect(await box.reload({ ...next, tokens: [{ name: 'x', scopes: 'camera', secretFile: 'none' }] })).toMatch(
    /cannot read/,
  );
  expect([(await gateway.json('/sessions')).sessions.length, (await gateway.source('a')).masks]).toEqual([6, null]);

  expect(await box.reload({ ...next, maxViewers: 9 })).toMatch(/"msg":"reloaded"/);
  expect(gateway.program.stderr).toMatch(/"keys":\["max-viewers"\].*only after a restart/);
  expect(await Promise.all(leaving.map(({ ended }) => ended))).toEqual(
    ['replaced', 'revoked', 'revoked'].map((how) => `1008 the token was ${how}`),
  );
  for (const socket of staying)
    await until('the mask', () => greenIn({ ...framesOf(socket, 'rgb').at(-1), channels: 3 }) === 0);
  expect([(await gateway.sessionsOf('a')).length, a.starts]).toEqual([3, 1]);
  expect((await box.as('kept').sources()).map(({ id }) => id)).toEqual(['a', 'b']);
  expect(await box.as('new').source('c')).toMatchObject({ online: false });

  const link = await linkTo(a);
  await box.reload({ tokens: [{ ...tokenOf('other', ['camera', 'share']), name: 'narrowed' }] });
  expect([(await link.api('/me')).status, (await gateway.api('/sources/c')).status]).toEqual([401, 404]);
  expect(gateway.program.stderr).toMatch(/"source":"a".*shows its whole picture/);
});

test('SIGHUP gives HTTPS and RTSP a new certificate, keeps their connections, and refuses half of a pair', async () => {
  allowFaults(/nothing was reloaded/);
  const box = createBox(WITH_RTSP);
  const files = { tlsCert: `${box.folder}/cert.pem`, tlsKey: `${box.folder}/key.pem` };
  const [first, second] = [await createCertificate(), await createCertificate()];
  writeFileSync(files.tlsCert, first.cert);
  writeFileSync(files.tlsKey, first.key);
  const gateway = await box.start(files);
  async function connectToBoth() {
    const sockets = [new URL(gateway.origin).port, gateway.rtspPort].map((port) =>
      connect({ host: '127.0.0.1', port, rejectUnauthorized: false }),
    );
    closeAfterTest({ close: () => sockets.map((socket) => socket.destroy()) });
    await Promise.all(sockets.map((socket) => once(socket, 'secureConnect')));
    return sockets;
  }
  const served = async () =>
    (await connectToBoth()).map((socket) => new X509Certificate(socket.getPeerCertificate().raw).fingerprint256);
  await expectOneLine(box.cli('sources'), /its certificate is not trusted; NODE_EXTRA_CA_CERTS/, 3);
  const [open] = await connectToBoth();

  writeFileSync(files.tlsCert, second.cert);
  expect(await box.reload({ ...files, sources: ['new'] })).toMatch(/the key is not the certificate's.*cert\.pem/);
  expect(await served()).toEqual([first.fingerprint, first.fingerprint]);
  writeFileSync(files.tlsKey, second.key);
  await box.reload(files);
  expect(await served()).toEqual([second.fingerprint, second.fingerprint]);
  open.write('GET /healthz HTTP/1.1\r\nHost: box\r\n\r\n');
  expect(String(await once(open, 'data'))).toMatch(/^HTTP\/1.1 200/);
});

test('a source with settings stays listed as offline across restarts, with its series, until it is forgotten', async () => {
  const box = createBox();
  let gateway = await box.start({ sources: { declared: { kind: 'camera' } } });
  const screen = await plugIn(box, { fps: 0, properties: { 'media.role': 'Screen', 'node.description': 'The wall' } });
  const [plain, microphone] = [await plugIn(box), await plugInMicrophone(box, [440, 0])];
  for (const { id } of [screen, microphone]) await change(gateway, id, { bitrate: 64_000 });
  expect(await refusal(gateway, 'DELETE', `/sources/${screen.id}`)).toMatch(/^409 .*online/);
  await gateway.close();
  for (const source of [screen, plain, microphone]) await source.close();

  gateway = await box.start();
  const offline = async () =>
    [...(await gateway.metrics()).matchAll(/source_online{source="(.*)",kind="(.*)"} 0/g)].map(
      ([, id, kind]) => `${id} ${kind}`,
    );
  expect(await offline()).toEqual(['declared camera', `${microphone.id} microphone`, `${screen.id} screen`]);
  expect((await gateway.source(screen.id)).name).toBe('The wall');
  expect(await refusal(gateway, 'GET', `/sources/${screen.id}/snapshot.jpg`)).toMatch(/^409 .*offline/);
  expect(await refusal(gateway, 'DELETE', '/sources/declared')).toMatch(/^409 .*box\.json/);
  expect(await box.cli('source', 'forget', screen.id).exited).toBe(0);
  // The kind of a source that has never been seen gives way to its real one.
  expect(await plugInMicrophone(box, [440, 0], { name: 'declared' })).toMatchObject({
    id: 'declared',
    kind: 'microphone',
  });

  gateway = await box.start({});
  expect(await offline()).toEqual([`${microphone.id} microphone`]);
});

test('links, the sign-in URL and the OpenAPI document begin with --public-url', async () => {
  const publicUrl = 'https://example.org/box';
  const { path } = closeAfterTest(temporaryFolder());
  const env = { ...world.env, PIPEGLASS_STATE_DIR: path };
  const { program } = closeAfterTest(await startGateway(env, ['--public-url', `${publicUrl}/`]));
  const origin = program.stdout.match(/Listening (\S+)/)[1];
  expect(program.stdout).toContain(`${publicUrl}/signin?token=`);
  const { id } = await plugIn(world);
  const share = () => run('node', [BIN, 'share', id, '--url', origin], { env }).catch(() => '');
  expect(await until('a link', share)).toMatch(`${publicUrl}/watch.html#pg_`);
  expect((await (await fetch(`${origin}/api/v1/openapi.json`)).json()).servers).toEqual([{ url: publicUrl }]);
  expect((await world.gateway.json('/openapi.json')).servers).toEqual([{ url: world.gateway.origin }]);
});
