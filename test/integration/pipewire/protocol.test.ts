import { once } from 'node:events';
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { createConnection, createServer } from 'node:net';
import { describe, expect, test } from 'vitest';
import { podToJson } from '../../../server/graph/pod-to-json.ts';
import { encodeMessage } from '../../../server/pipewire/framing.ts';
import { pod } from '../../../server/pipewire/pod.ts';
import { words } from '../../../server/pipewire/pod-encode.ts';
import { PARAM } from '../../../server/pipewire/spa.ts';
import { plugIn } from '../../support/camera.ts';
import { launchGateway, startGateway, useGateway } from '../../support/gateway.ts';
import { addPlayingSink, addSink, connectAsClient } from '../../support/graph.ts';
import { createHost } from '../../support/pipewire.ts';
import { closeAfterTest, until } from '../../support/processes.ts';

const world = useGateway();

describe('the client, against the real daemon,', () => {
  const connect = () => connectAsClient(world.host);

  test('hears a parameter that it subscribed to', async () => {
    const sink = await addPlayingSink(world);
    const { graph } = await connect();
    const [node, volumes] = [graph.proxyOf(graph.withSerial(sink.serial)), []];
    node.listen({ param: ({ param }) => volumes.push(podToJson(param).volume) });
    node.call('subscribeParams', { ids: [PARAM.Props] });
    await expect.poll(() => volumes).toContain(1);
    // PipeWire 1.6 does not announce a sink's first change.
    for (const volume of [0.7, 0.5])
      await world.host.run('pw-cli', 'set-param', sink.id, 'Props', `{ volume: ${volume} }`);
    await expect.poll(() => volumes).toContain(0.5);
  });

  test('cannot hit the heir of an id that it has not seen change hands', async () => {
    const first = await addSink(world.gateway);
    const { socket, connection } = await connect();
    socket.pause();
    await world.gateway.ok(`/registry/${first.serial}`, { method: 'DELETE' });
    const holder = async () =>
      (await world.gateway.json('/registry?params=false')).objects.find(({ id }) => id === first.id);
    const heir = await until('an heir', async () => (await addSink(world.gateway)) && holder());

    const destroying = connection.request(() => connection.registry.call('destroy', { id: first.id }));
    socket.resume();
    await expect(destroying).rejects.toMatchObject({ reason: 'not-found', message: expect.stringContaining('ESTALE') });
    expect((await holder()).serial).toBe(heir.serial);
  });

  test('changes its properties, and sends another client an error', async () => {
    const [us, them] = [await connect(), await connect()];
    await us.connection.request(() => us.connection.client.call('updateProperties', { props: { mood: 'fine' } }));
    const dumped = (await world.host.dump('Client')).find(({ id }) => id === us.connection.client.globalId);
    expect(dumped.info.props.mood).toBe('fine');

    const heard = new Promise((error) => them.connection.core.listen({ error }));
    await us.graph.settled();
    const client = us.graph.proxyOf(us.graph.withId(them.connection.client.globalId));
    client.call('error', { id: 0, result: -5, message: 'go away' });
    expect(await heard).toMatchObject({ result: -5, message: 'go away' });
  });
});

/** Passes everything on to the host's daemon. `garble` puts other bytes in its place on the first connection. */
async function startGoBetween(path) {
  const clients = [];
  const server = createServer((client) => {
    const daemon = createConnection(world.host.socketPath);
    clients.push({ client, daemon });
    client.on('error', () => {}).on('close', () => daemon.destroy());
    client.pipe(daemon.on('error', () => {})).pipe(client);
  });
  await once(server.listen(path), 'listening');
  closeAfterTest({ close: () => void server.close() });
  return {
    garble(send) {
      clients[0].daemon.unpipe();
      send(clients[0].client);
    },
  };
}

describe('a bad message ends in a clear error and a reconnect', () => {
  const deep = Array.from({ length: 40 }).reduce((inner) => pod('Struct', [inner]), pod('None', null));
  test.each([
    ['cut off', (socket) => socket.end(words(0, 64, 0, 0, 56)), 'closed the connection in the middle of a message'],
    ['shorter than its POD', (socket) => socket.write(words(0, 8, 0, 0, 64, 14)), 'it sent a bad message: '],
    ['oversized', (socket) => socket.write(words(0, 0xffffff, 0, 0)), '16777215 bytes is over the limit'],
    ['too deep', (socket) => socket.write(encodeMessage({ id: 0, opcode: 0, seq: 0, fields: [deep] })), '32 deep'],
  ])('%s', async (name, send, cause) => {
    const goBetween = await startGoBetween(`${world.host.folder}/${name}`);
    const gateway = closeAfterTest(
      await startGateway({ ...world.host.env, PIPEWIRE_REMOTE: name }, ['--pipewire', 'host']),
    );
    const camera = await plugIn({ ...world, gateway });
    const events = await gateway.socket('/events');
    goBetween.garble(send);

    const resets = () => events.messages.filter(({ type }) => type === 'registry.reset');
    await expect.poll(() => resets().map(({ objects }) => objects.length > 0)).toEqual([false, true]);
    expect(gateway.program.stderr).toContain(cause);
    expect((await gateway.findSource(camera.name)).id).toBe(camera.id);
  });
});

describe('the environment acts as for any client', () => {
  const startWith = async (env, ...args) => closeAfterTest(await startGateway({ ...world.host.env, ...env }, args));

  test('PIPEWIRE_RUNTIME_DIR beats XDG_RUNTIME_DIR, for captures too', async () => {
    const elsewhere = closeAfterTest(createHost()).folder;
    const gateway = await startWith({ PIPEWIRE_RUNTIME_DIR: world.host.folder, XDG_RUNTIME_DIR: elsewhere });
    expect((await gateway.snapshot((await plugIn({ ...world, gateway })).id)).width).toBe(320);
  });

  test('PIPEWIRE_REMOTE may list names, and name an abstract socket', async () => {
    // Node 20 cannot listen on such a name itself.
    const listen = 'import socket; s = socket.socket(socket.AF_UNIX); s.bind("\\0pipewire-test"); s.listen()';
    const listener = closeAfterTest(
      world.host.spawn('python3', '-uc', `${listen}; print("up"); s.accept(); print("in")`),
    );
    await until('the listener', () => listener.stdout);
    const env = { ...world.host.env, PIPEWIRE_REMOTE: '[ absent, "@pipewire-test" ]' };
    closeAfterTest(launchGateway(env, ['--pipewire', 'host']));
    await expect.poll(() => listener.stdout).toBe('up\nin\n');
  });

  test("PIPEWIRE_DEBUG shows the gateway's messages and libpipewire's log", async () => {
    const gateway = await startWith({ PIPEWIRE_DEBUG: '4' });
    await gateway.snapshot((await plugIn({ ...world, gateway })).id);
    await expect.poll(() => gateway.program.stderr.includes('received Registry.global')).toBe(true);
    // libpipewire can lose lines while the pipe is full, so any line about its stream will do.
    await expect.poll(() => /\bpw\.stream\b/.test(gateway.program.stderr)).toBe(true);
    expect(world.gateway.program.stderr).not.toContain('Registry.global');
  });
});

test('the embedded daemon takes drop-ins', async () => {
  const { env, folder } = closeAfterTest(createHost());
  const config = `${folder}/state/pipeglass/embedded/config/pipewire`;
  mkdirSync(`${config}/pipewire.conf.d`, { recursive: true });
  writeFileSync(`${config}/pipewire.conf.d/rate.conf`, 'context.properties = { default.clock.rate = 44100 }');
  // An unpacked PipeWire finds its own files through this variable, which shuts out every other folder.
  const { PIPEWIRE_CONFIG_DIR: unpacked, ...plain } = env;
  if (unpacked) cpSync(unpacked, config, { recursive: true });
  const gateway = closeAfterTest(await startGateway(plain, ['--pipewire', 'embedded']));
  expect((await gateway.json('/metadata/settings/clock.rate')).value).toBe(44_100);
});
