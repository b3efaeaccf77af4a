// What readers of a large registry cost the thread that sends media. docs/graph.md has the results.
import { test } from 'vitest';
import { objectsOf } from '../support/graph.ts';
import { until } from '../support/processes.ts';
import { newHost, plugInCard } from './support/cameras.ts';
import { joinMany } from './support/crowd.ts';
import { round, usage } from './support/measure.ts';
import { startPipeglass } from './support/servers.ts';

test('20 readers of a registry with 500 nodes, beside a viewer', async () => {
  const host = await newHost();
  const card = await plugInCard(host, 320, 180, 30);
  const server = await startPipeglass(host, card.name);
  const { gateway, pids } = server;
  for (let count = 0; count < 500; count++) await gateway.post('/sinks', { name: `sink${count}` });
  await until('their ports', async () => (await objectsOf(gateway, 'Port')).length > 2000, 120_000);
  const [viewer] = await joinMany(server, 1);
  const rows = {};
  for (const [name, read] of Object.entries({
    'GET /registry': () => gateway.bytes('/registry'),
    'the same with params=false': () => gateway.bytes('/registry?params=false'),
    'sockets on /events': async () => {
      const socket = await gateway.socket('/events');
      await until('its snapshot', () => socket.messages[0]);
    },
  })) {
    const [before, began] = [usage(pids), performance.now()];
    gateway.program.stdout = '';
    process.kill(pids[0], 'SIGUSR2');
    await Promise.all(Array.from({ length: 20 }, read));
    const ms = Math.round(performance.now() - began);
    process.kill(pids[0], 'SIGUSR2');
    const [, delay] = await until('the delay', () => gateway.program.stdout.match(/loop delay (.*)/));
    rows[name] = {
      ms,
      moreMb: round(usage(pids).rssMb - before.rssMb),
      'loop delay in ms: median / 99% / most': delay,
    };
  }
  await viewer.close();
  console.table(rows);
});
