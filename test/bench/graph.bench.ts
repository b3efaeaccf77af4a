// How long the mirror takes to read a graph, and what one update costs, as the graph grows.
import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import { expect, test } from 'vitest';
import { RegistryEvents } from '../../dist/server/graph/events.js';
import { PipeWireClient } from '../../dist/server/pipewire/client.js';
import { pod, podObject } from '../../dist/server/pipewire/pod.js';
import { OBJECT, PARAM, PROP } from '../../dist/server/pipewire/spa.js';
import { Catalogue } from '../../dist/server/sources/catalogue.js';
import { FormerIds } from '../../dist/server/sources/former-ids.js';
import { MaskedTwins } from '../../dist/server/sources/masked-twins.js';
import { Merger } from '../../dist/server/sources/merger.js';
import { Preferences } from '../../dist/server/sources/preferences.js';
import { SourceTracker } from '../../dist/server/sources/tracker.js';
import { median } from '../support/clock-card.ts';
import { startGateway } from '../support/gateway.ts';
import { objectsOf } from '../support/graph.ts';
import { createHost } from '../support/pipewire.ts';
import { closeAfterTest, until } from '../support/processes.ts';

const SIZES = [200, 1000, 2000];
const [RUNS, UPDATES] = [5, 2000];
const CHANNELS = ['FL', 'FR', 'RL', 'RR'];

/** WirePlumber works for seconds after each change to a large graph, and would be measured too. */
function machineIdle() {
  const idleMs = () => cpus().reduce((sum, { times }) => sum + times.idle, 0) / cpus().length;
  const isIdle = async () => {
    const before = idleMs();
    await sleep(250);
    return idleMs() - before > 220;
  };
  return until('an idle machine', isIdle, 120_000);
}

/** Everything that follows the graph in a gateway, with one listener on /events. */
async function mirror(host) {
  const client = new PipeWireClient(pino({ level: 'silent' }));
  const preferences = new Preferences(host.folder);
  const catalogue = new Catalogue(preferences, new FormerIds(host.folder, () => []), new MaskedTwins(preferences));
  const tracker = new SourceTracker(client, new Merger(catalogue));
  new RegistryEvents(client).on('event', JSON.stringify);
  await client.start([host.socketPath]);
  await tracker.settled();
  return client;
}

/** This process's CPU time for each update of a node, from the socket to the event. */
async function microsecondsPerUpdate({ graph }) {
  const node = graph.all('Node').at(-1);
  const [before, proxy] = [process.cpuUsage(), graph.proxyOf(node)];
  let heard = 0;
  const stop = proxy.listen({ info: () => heard++ });
  for (let count = 0; count < UPDATES; count++) {
    const param = podObject(OBJECT.Props, PARAM.Props, {
      [PROP.params]: pod('Struct', [pod('String', 'channelmix.lfe-cutoff'), pod('Float', count)]),
    });
    await graph.connection.request(() => proxy.call('setParam', { id: PARAM.Props, flags: 0, param }));
  }
  stop();
  const { user, system } = process.cpuUsage(before);
  expect(heard).toBeGreaterThanOrEqual(UPDATES);
  return (user + system) / UPDATES;
}

test('the mirror of a growing graph', async () => {
  const host = await closeAfterTest(createHost()).start();
  const gateway = closeAfterTest(await startGateway(host.env));
  const rows = [];
  let sinks = 0;
  for (const size of SIZES) {
    // Each sink is a node, a source, and eight ports.
    for (; sinks * 9 + 40 < size; sinks++) {
      await gateway.ok('/sinks', { method: 'POST', json: { name: `sink-${sinks}`, channels: CHANNELS } });
    }
    await expect.poll(async () => (await objectsOf(gateway, 'Port')).length, { timeout: 120_000 }).toBe(sinks * 8);
    const runs = [];
    for (let run = 0; run < RUNS; run++) {
      await machineIdle();
      const began = performance.now();
      const client = await mirror(host);
      const mirrorMs = performance.now() - began;
      runs.push({
        mirrorMs,
        objects: client.daemon.graph.all().length,
        update: await microsecondsPerUpdate(client.daemon),
      });
      client.close();
    }
    await machineIdle();
    const began = performance.now();
    await gateway.bytes('/registry');
    rows.push({
      objects: runs[0].objects,
      'mirror, ms': Math.round(median(runs.map(({ mirrorMs }) => mirrorMs))),
      'slowest mirror, ms': Math.round(Math.max(...runs.map(({ mirrorMs }) => mirrorMs))),
      'update, µs of CPU': Math.round(median(runs.map(({ update }) => update))),
      'GET /registry, ms': Math.round(performance.now() - began),
    });
  }
  console.table(rows);
});
