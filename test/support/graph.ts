import { createConnection } from 'node:net';
import { pino } from 'pino';
import { Connection } from '../../server/pipewire/connection.ts';
import { Graph } from '../../server/pipewire/graph.ts';
import { closeAfterTest, run, until } from './processes.ts';
import { playTones } from './sound.ts';

let names = 0;
export const uniqueName = (prefix) => `${prefix}-${names++}`;

/** Builds and starts one of the programs in `devices/`, which stand in for hardware. Returns its node's or device's name. */
export async function startDevice(host, kind, ...args) {
  const [name, binary] = [uniqueName(kind), `${host.folder}/${kind}`];
  const libraries = '$(pkg-config --cflags --libs libpipewire-0.3 | sed "s/-I/-isystem /g")';
  await run('sh', [
    '-c',
    `[ -x "$0" ] || cc -O2 -Wall -Wextra -Werror -o "$0" "$1" ${libraries}`,
    binary,
    `test/support/devices/${kind}.c`,
  ]);
  return Object.assign(closeAfterTest(host.spawn(binary, name, ...args)), { name });
}

/** The protocol client by itself. */
export async function connectAsClient({ socketPath }) {
  const socket = createConnection(socketPath);
  const connection = closeAfterTest(new Connection(socket, { properties: {}, log: pino({ level: 'silent' }) }));
  const graph = new Graph(connection);
  await graph.settled();
  return { socket, connection, graph };
}

export const objectsOf = async (gateway, type) => (await gateway.json(`/registry?type=${type}&params=false`)).objects;

/** Waits for an object that has this value in one of its properties. */
export const objectWith = (gateway, type, key, value) =>
  until(`the ${type} ${value}`, async () =>
    (await objectsOf(gateway, type)).find(({ info }) => info.props[key] === value),
  );

/** A virtual sink, once the session manager has given it its ports. It is destroyed after the test. */
export async function addSink(gateway, channels = ['FL', 'FR']) {
  const name = uniqueName('sink');
  const { id, serial } = await gateway.json('/sinks', { method: 'POST', json: { name, channels } });
  closeAfterTest({ close: () => gateway.api(`/registry/${serial}`, { method: 'DELETE' }) });
  const portsOf = async () => (await objectsOf(gateway, 'Port')).filter(({ props }) => props['node.id'] === id);
  await until('its ports', async () => (await portsOf()).length === 2 * channels.length);
  return { id, serial, name, ports: await portsOf() };
}

/** Only a sink that has run announces changes of its volume on PipeWire 1.4. */
export async function addPlayingSink({ host, gateway }) {
  const sink = await addSink(gateway);
  playTones(host, [440, 440], { target: sink.name });
  await until('the sink to run', async () => (await host.node(sink.name)).info.state === 'running');
  return sink;
}

/** The status and the detail of a refusal. */
export async function refusal(gateway, method, path, json) {
  const response = await gateway.api(path, { method, json });
  return `${response.status} ${response.ok ? '' : (await response.json()).detail}`;
}
