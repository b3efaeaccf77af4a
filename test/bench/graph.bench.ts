// How long the mirror takes to read a graph, and what one update costs, as the graph grows.
import { pino } from 'pino';
import { expect, test } from 'vitest';
import { RegistryFeed } from '../../server/graph/feed.ts';
import { PipeWireClient } from '../../server/pipewire/client.ts';
import { pod, podObject } from '../../server/pipewire/pod.ts';
import { OBJECT, PARAM, PROP } from '../../server/pipewire/spa.ts';
import { Catalogue } from '../../server/sources/catalogue.ts';
import { Preferences } from '../../server/sources/preferences.ts';
import { SourceTracker } from '../../server/sources/tracker.ts';
import { startGateway } from '../support/gateway.ts';
import { objectsOf } from '../support/graph.ts';
import { createHost } from '../support/pipewire.ts';
import { closeAfterTest } from '../support/processes.ts';

const SIZES = [200, 1000, 2000];
const [RUNS, UPDATES] = [5, 2000];
const CHANNELS = ['FL', 'FR', 'RL', 'RR'];

const median = (values) => Number(values.toSorted((a, b) => a - b)[values.length >> 1].toFixed(1));

/** Everything that follows the graph in a gateway, with one listener on /events. */
async function mirror(host) {
  const client = closeAfterTest(new PipeWireClient(pino({ level: 'silent' })));
  const tracker = new SourceTracker(client, new Catalogue(new Preferences(host.folder)));
  new RegistryFeed(client).on('event', JSON.stringify);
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
    const began = performance.now();
    await gateway.bytes('/registry');
    rows.push({
      objects: runs[0].objects,
      'mirror, ms': median(runs.map(({ mirrorMs }) => mirrorMs)),
      'slowest mirror, ms': Math.round(Math.max(...runs.map(({ mirrorMs }) => mirrorMs))),
      'update, µs of CPU': median(runs.map(({ update }) => update)),
      'GET /registry, ms': Math.round(performance.now() - began),
    });
  }
  console.table(rows);
});
