import { stripVTControlCharacters } from 'node:util';
import { describe, expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { useGateway } from '../../support/gateway.ts';
import { addSink, objectsOf, objectWith, refusal, startDevice, uniqueName } from '../../support/graph.ts';
import { closeAfterTest, until } from '../../support/processes.ts';
import { playTones } from '../../support/sound.ts';

const world = useGateway();
const refused = (...request) => refusal(world.gateway, ...request);
const send = (method, path, json) => world.gateway.json(path, { method, json });

/** pw-dump prints six decimals of a 32-bit float, and makes a number of any text that looks like one. */
function comparable(value) {
  // It quotes a bare null, and to an id that has no name it gives that of the POD type with the same number.
  const quirks = { null: null, 'id-00000000': '', 'id-00000002': 'Bool', 'id-00000004': 'Int' };
  if (typeof value === 'string' && Object.hasOwn(quirks, value)) return quirks[value];
  if (Array.isArray(value)) return value.map(comparable);
  if (value instanceof Object) return Object.fromEntries(Object.entries(value).map(([k, v]) => [k, comparable(v)]));
  const isNumeric =
    typeof value === 'number' || (typeof value === 'string' && /^-?[\d.]+$/.test(value) && value * 0 === 0);
  return isNumeric && !Number.isInteger(value) ? Number(Math.fround(value).toFixed(5)) : value;
}

test('/registry says what pw-dump says, parameters included', async () => {
  const { host, gateway } = world;
  const [sink, camera] = [await addSink(gateway), await plugIn(world)];
  playTones(host, [440, 440], { target: sink.name });
  await gateway.socket(`/sources/${camera.id}/ws?format=i420`);
  await objectWith(gateway, 'Device', 'device.name', (await startDevice(host, 'sound-card')).name);
  await gateway.findSource((await startDevice(host, 'webcam')).name);
  await until(
    'three links',
    async () => (await host.dump('Link')).filter(({ info }) => info.state === 'active').length === 3,
  );

  let compared = [];
  await expect
    .poll(async () => {
      const dumped = (await host.dump()).filter(({ info }) => info?.props['application.name'] !== 'pw-dump');
      const { objects } = await gateway.json('/registry');
      compared = objects;
      const theirs = dumped.map(({ info, metadata, ...rest }) => ({
        ...rest,
        ...(info && { info: Object.fromEntries(Object.entries(info).filter(([key]) => key !== 'change-mask')) }),
        ...(metadata?.length && { metadata }),
      }));
      const ours = objects.map(({ id, type, version, permissions, props, info, metadata }) => ({
        ...{ id, type, version, permissions },
        ...(info ? { info } : { props }),
        ...(metadata?.length && { metadata: metadata.map(({ serial, ...entry }) => entry) }),
      }));
      // pw-dump leaves out metadata that is empty.
      const isShown = ({ type, metadata }) => !type.endsWith('Metadata') || metadata;
      const sorted = (list) => comparable(list.filter(isShown).toSorted((a, b) => a.id - b.id));
      expect(sorted(ours)).toEqual(sorted(theirs));
      return true;
    })
    .toBe(true);
  const types = ['Core', 'Client', 'Module', 'Factory', 'Device', 'Node', 'Port', 'Link', 'Metadata', 'Profiler'];
  expect(compared.map(({ type }) => type.split(':')[2])).toEqual(expect.arrayContaining(types));
  expect(new Set(compared.map(({ serial }) => serial)).size).toBe(compared.length);
  expect(compared.flatMap(({ info }) => Object.values(info?.params ?? {}).flat()).length).toBeGreaterThan(100);
});

test('one object is found by its serial, which does not pass to the heir of its id', async () => {
  const { gateway } = world;
  const first = await addSink(gateway);
  const object = await gateway.json(`/registry/${first.serial}`);
  expect(object).toMatchObject({ id: first.id, paramAccess: { Props: ['r', 'w'], PropInfo: ['r'] } });
  expect(object.info.params.Props[0]).toMatchObject({ mute: false, channelMap: ['FL', 'FR'] });
  await gateway.ok(`/registry/${first.serial}`, { method: 'DELETE' });
  expect(await world.host.node(first.name)).toBeUndefined();

  await until('an heir', async () => {
    await addSink(gateway);
    return (await gateway.json('/registry?params=false')).objects.some(({ id }) => id === first.id);
  });
  for (const method of ['GET', 'DELETE']) {
    expect(await refused(method, `/registry/${first.serial}`)).toBe(
      `404 there is no object with the serial ${first.serial}`,
    );
  }
});

describe('making objects', () => {
  test('a virtual sink has its channels, becomes a source, and keeps its name to itself', async () => {
    const { host, gateway } = world;
    const { name } = await addSink(gateway, ['FL', 'FR', 'LFE']);
    expect(await host.run('pw-link', '-i')).toContain(`${name}:playback_LFE`);
    expect((await gateway.findSource(name)).kind).toBe('speakers');
    expect(await refused('POST', '/sinks', { name })).toBe(`409 a node named ${name} exists already`);
    expect(await refused('POST', '/sinks', { name: 'x', channels: ['left'] })).toMatch(
      /^400 .*no channel "left".* FL, FR/,
    );
  });

  test('a factory makes a node whose text stays as it was given', async () => {
    const name = uniqueName('made');
    const props = { 'factory.name': 'support.node.driver', 'node.name': name, code: '007', list: [1, 2], count: 3 };
    const made = await send('POST', '/registry', { factory: 'spa-node-factory', props });
    expect(made.info.props).toMatchObject({ code: '007', list: '[1,2]', count: 3 });
    expect((await world.host.node(name)).id).toBe(made.id);
  });

  test("the daemon's refusal comes with its message", async () => {
    const create = (factory, props) => refused('POST', '/registry', { factory, props });
    expect(await create('client-node', {})).toMatch(/^400 factory must be one of .*adapter/);
    expect(await create('adapter', {})).toMatch(/^400 PipeWire refused \(EINVAL\): .*usage/);
    expect(await create('spa-node-factory', { 'factory.name': 'no.such' })).toMatch(/^404 PipeWire refused \(ENOENT\)/);
    expect(await refused('DELETE', '/registry/0')).toBe('403 PipeWire refused (EPERM): no permission to destroy 0');
  });
});

describe('a PipeWire client', () => {
  async function startMonitor() {
    const monitor = closeAfterTest(world.host.spawn('stdbuf', '-oL', 'pw-mon', '--no-colors'));
    return { monitor, client: await objectWith(world.gateway, 'Client', 'application.process.id', monitor.pid) };
  }

  test('loses sight of a node when its permission is taken away, and regains it', async () => {
    const sink = await addSink(world.gateway);
    const { monitor, client } = await startMonitor();
    await until('pw-mon to see the node', () => monitor.stdout.includes(sink.name));
    const path = `/registry/${client.serial}/permissions`;
    expect((await world.gateway.json(path)).default).toEqual(expect.arrayContaining(['r', 'w', 'x']));

    const after = await send('PUT', path, { objects: [{ serial: sink.serial, permissions: [] }] });
    expect(after.objects).toContainEqual({ serial: sink.serial, id: sink.id, permissions: [] });
    await expect.poll(() => monitor.stdout).toMatch(new RegExp(`removed:\\s+id: ${sink.id}\\n`));
    expect(await world.host.node(sink.name)).toBeDefined();

    monitor.stdout = '';
    await send('PUT', path, { ...after, objects: [{ serial: sink.serial, permissions: ['r', 'x'] }] });
    await expect.poll(() => monitor.stdout).toMatch(new RegExp(`added:\\s+id: ${sink.id}\\s+permissions: r-x-`));
    expect((await send('PUT', path, { default: ['r'] })).default).toEqual(['r']);
  });

  test('is disconnected by DELETE', async () => {
    const { monitor, client } = await startMonitor();
    await world.gateway.ok(`/registry/${client.serial}`, { method: 'DELETE' });
    await until('pw-mon to end', () => monitor.hasEnded);
  });

  test("that is the gateway's own is left alone", async () => {
    const clients = await objectsOf(world.gateway, 'Client');
    const { serial } = clients.find(({ info }) => info.props['pipewire.sec.pid'] === world.gateway.program.pid);
    expect(await refused('DELETE', `/registry/${serial}`)).toBe(`403 object ${serial} is the gateway itself`);
    expect(await refused('PUT', `/registry/${serial}/permissions`, { default: [] })).toMatch(/^403 /);
    expect(await refused('GET', '/registry/0/permissions')).toBe('422 object 0 is a Core: this needs a Client');
  });
});

describe('links', () => {
  const link = async (output, input) => (await send('POST', '/links', { output, input })).links;

  /** As pw-link lists them. */
  async function linksOutOf({ name }) {
    const ports = (await world.host.run('pw-link', '-l'))
      .split(/^(?=\S)/m)
      .filter((text) => text.startsWith(`${name}:`));
    const pairs = ports.flatMap((text) =>
      [...text.matchAll(/\|-> \S+_(\w+)/g)].map(([, to]) => `${text.match(/_(\w+)/)[1]}>${to}`),
    );
    return pairs.sort();
  }

  test.each([
    [
      ['FL', 'FR'],
      ['FR', 'LFE', 'FL'],
      ['FL>FL', 'FR>FR'],
    ],
    [['MONO'], ['FL', 'FR'], ['MONO>FL', 'MONO>FR']],
    [
      ['AUX0', 'AUX1'],
      ['FL', 'FR'],
      ['AUX0>FL', 'AUX1>FR'],
    ],
  ])('between nodes with %j and %j are %j', async (outputs, inputs, expected) => {
    const [from, to] = [await addSink(world.gateway, outputs), await addSink(world.gateway, inputs)];
    expect(await link(from.name, to.serial)).toHaveLength(2);
    expect(await linksOutOf(from)).toEqual(expected);
  });

  test('between ports are made once, completed between their nodes, and removed', async () => {
    const [from, to] = [await addSink(world.gateway), await addSink(world.gateway)];
    const right = to.ports.find(({ props }) => props['port.name'] === 'playback_FR');
    const [made] = await link(`${from.name}:monitor_FR`, right.serial);
    expect(made.info).toMatchObject({ 'input-port-id': right.id, error: null });
    const [known, added] = await link(from.name, to.name);
    expect(known.serial).toBe(made.serial);
    expect(await refused('POST', '/links', { output: from.name, input: to.name })).toMatch(
      /^409 PipeWire refused \(EEXIST\)/,
    );
    await world.gateway.remove(`/links/${added.serial}`);
    expect(await linksOutOf(from)).toEqual(['FR>FR']);
    expect((await world.gateway.json('/links')).links.map(({ serial }) => serial)).toContain(made.serial);

    expect(await refused('DELETE', `/links/${to.serial}`)).toMatch(/^422 .* is a Node/);
    await world.gateway.ok(`/links/${made.serial}`, { method: 'DELETE' });
    expect(await linksOutOf(from)).toEqual([]);
  });

  test('that cannot be are refused with the cause', async () => {
    const [sink, camera] = [await addSink(world.gateway), await plugIn(world)];
    const attempt = (output, input) => refused('POST', '/links', { output, input });
    expect(await attempt('nobody', sink.name)).toBe('404 there is no node or port named "nobody"');
    expect(await attempt(sink.name, camera.name)).toBe(`400 "${camera.name}" has no input port`);
    expect(await attempt(`${sink.name}:playback_FL`, sink.name)).toMatch(/^400 .* is no output port/);
    expect(await attempt(camera.name, `${sink.name}:playback_FL`)).toMatch(/^4(00|22) .*(link|format)/);
    expect(await world.host.linksFrom(camera.name)).toEqual([]);
  });
});

describe('metadata', () => {
  const shown = (...args) => world.host.run('pw-metadata', ...args);

  test('sets the default sink, which the session manager then uses', async () => {
    const sinks = [await addSink(world.gateway), await addSink(world.gateway)];
    for (const { name } of sinks) {
      const entry = await send('PUT', '/metadata/default/default.configured.audio.sink', { value: { name } });
      expect(entry).toMatchObject({ subject: 0, type: 'Spa:String:JSON', value: { name } });
      const current = () => world.gateway.json('/metadata/default/default.audio.sink');
      await expect.poll(current).toMatchObject({ value: { name } });
      expect(await shown('0', 'default.audio.sink')).toContain(`"${name}"`);
    }
  });

  test('about an object is set, read and removed', async () => {
    const { id, serial } = await addSink(world.gateway);
    const path = `/metadata/default/${encodeURIComponent('a key/é')}?serial=${serial}`;
    expect(await send('PUT', path, { value: 'some text' })).toMatchObject({ subject: id, serial, value: 'some text' });
    expect(await shown(String(id))).toContain("key:'a key/é' value:'some text'");
    await world.gateway.ok(path, { method: 'DELETE' });
    expect(await shown(String(id))).not.toContain('a key');
    expect(await refused('GET', path)).toBe('404 the metadata default has no key "a key/é"');
  });

  test("changes the daemon's settings, follows others' changes, and is cleared", async () => {
    await send('PUT', '/metadata/settings/clock.force-quantum', { value: 512 });
    expect(await shown('-n', 'settings')).toContain("key:'clock.force-quantum' value:'512'");
    await shown('-n', 'settings', '0', 'clock.force-quantum', '0');
    await expect.poll(() => world.gateway.json('/metadata/settings/clock.force-quantum')).toMatchObject({ value: 0 });

    await send('PUT', '/metadata/default/passing', { value: true });
    await world.gateway.ok('/metadata/default', { method: 'DELETE' });
    expect(await shown()).not.toContain('passing');
    await shown('0', 'passing', 'again');
    await world.gateway.ok('/metadata/default/passing');
    await shown('-d');
    expect(await refused('GET', '/metadata/default/passing')).toMatch(/^404 /);
    expect((await world.gateway.json('/metadata')).metadata.map(({ name }) => name)).toContain('settings');
    expect(await refused('GET', '/metadata/other')).toMatch(/^404 there is no metadata "other": there is .*default/);
  });
});

test('the profiler measures the nodes that pw-top shows as running', async () => {
  const sink = await addSink(world.gateway);
  const name = uniqueName('player');
  playTones(world.host, [440, 440], { target: sink.name, properties: { 'node.name': name } });
  await until('the player to run', async () => (await world.host.node(name))?.info.state === 'running');
  const { drivers } = await world.gateway.json('/profiler');
  const driver = drivers.find(({ followers }) => followers.some((follower) => follower.name === name));
  const player = driver.followers.find((follower) => follower.name === name);
  expect(player).toMatchObject({
    xruns: expect.any(Number),
    serial: (await world.host.node(name)).info.props['object.serial'],
  });
  expect(Math.min(driver.cycles, driver.load.fast, player.busyUs.mean, player.waitUs.max)).toBeGreaterThan(0);

  // In 0.3.65 it has no batch mode, and draws on a terminal.
  const batch = (await world.host.run('pw-top', '--help')).includes('--batch-mode') ? ['--batch-mode'] : [];
  const top = closeAfterTest(
    world.host.spawn('env', 'TERM=vt100', 'COLUMNS=200', 'LINES=100', 'stdbuf', '-oL', 'pw-top', ...batch),
  );
  const screen = () => stripVTControlCharacters(top.stdout.replaceAll('\x1b', ' \x1b'));
  await expect.poll(screen).toMatch(new RegExp(`${driver.id}\\s+${driver.quantum}\\s+${driver.rate}\\s`));
});
