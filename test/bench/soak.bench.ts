// Twenty minutes of joins, drops, stalls, replugs and restarts of PipeWire. docs/performance.md has the results.
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { allowFaults } from '../support/fault-watch.ts';
import { closeAfterTest, run, until } from '../support/processes.ts';
import { newHost, plugInCard } from './support/cameras.ts';
import { joinMany, leave } from './support/crowd.ts';
import { round, usage } from './support/measure.ts';
import { startPipeglass } from './support/servers.ts';

const MINUTES = Number(process.env.SOAK_MINUTES ?? 20);
const CAP_MB = 512;
const ROUNDS_BETWEEN_RESTARTS = 12;
const CALM_MS = 30_000;

/** The kernel's own record of the most that the process has had in memory, which no sampling could miss. */
const peakMbOf = (pid) => round((readFileSync(`/proc/${pid}/status`, 'utf8').match(/VmHWM:\s+(\d+)/)[1] * 1024) / 1e6);

test('a soak leaves nothing behind', { timeout: (MINUTES + 5) * 60_000 }, async () => {
  allowFaults(/capture stopped/);
  const host = await newHost();
  const cards = [];
  while (cards.length < 4) cards.push(await plugInCard(host, 1280, 720, 30));
  const server = await startPipeglass(host, cards[0].name, { hasRtsp: true });
  const { gateway, pids } = server;
  const ids = await Promise.all(cards.map(async ({ name }) => (await gateway.findSource(name)).id));
  const counts = { rounds: 0, joins: 0, drops: 0, stalls: 0, replugs: 0, restarts: 0 };

  async function replug(at) {
    const { name } = cards[at];
    await cards[at].close();
    await until('the unplug', async () => !(await gateway.source(ids[at])).online);
    cards[at] = Object.assign(closeAfterTest(host.spawn(`${host.folder}/clock-card`, name, 1280, 720, 30)), { name });
    await gateway.findSource(name);
  }
  /** A client that asks for something, and never reads. */
  function stall(path, ...headers) {
    const socket = connect(new URL(gateway.origin).port, '127.0.0.1').on('error', () => {});
    const lines = [`GET /api/v1/sources/${path} HTTP/1.1`, 'Host: box', `Authorization: Bearer ${gateway.signInToken}`];
    socket.write([...lines, ...headers, '', ''].join('\r\n'));
    return socket;
  }
  const UPGRADE = [
    'Connection: Upgrade',
    'Upgrade: websocket',
    'Sec-WebSocket-Version: 13',
    `Sec-WebSocket-Key: ${'A'.repeat(22)}==`,
  ];

  /** The first camera stays. Of the others, one is watched, one has stalled readers, and one is replugged. */
  async function playRound() {
    const [watched, stalling, replugged] = [0, 1, 2].map((step) => 1 + ((counts.rounds + step) % 3));
    const crowd = await joinMany({ session: () => server.session(cards[watched].name) }, 5);
    crowd.push(...(await joinMany(server, 5)));
    const id = ids[stalling];
    const stalled = [stall(`${id}/ws?format=rgb`, ...UPGRADE), stall(`${id}/stream.mp4`), stall(`${id}/frame`)];
    const dropped = await gateway.socket(`/sources/${ids[replugged]}/ws?rendition=2`);
    await gateway.bytes(`/sources/${ids[watched]}/snapshot.jpg`);
    await replug(replugged);
    await sleep(3000);
    dropped.terminate();
    dropped.messages.length = 0;
    for (const socket of stalled) socket.resetAndDestroy();
    await leave(crowd);
    for (const [name, more] of Object.entries({ rounds: 1, joins: 10, drops: 1, stalls: 3, replugs: 1 }))
      counts[name] += more;
  }

  const rates = [];
  async function playUntil(isOver) {
    const [healthy] = await joinMany(server, 1);
    do {
      const [frames, began] = [healthy.frames, performance.now()];
      await playRound();
      rates.push(((healthy.frames - frames) * 1000) / (performance.now() - began));
      if (counts.rounds % ROUNDS_BETWEEN_RESTARTS > 0) continue;
      await host.stop();
      await until('the loss', async () => !(await gateway.isReady()));
      await host.start();
      for (const at of cards.keys()) await replug(at);
      const before = healthy.frames;
      await until('the viewer to resume', () => healthy.frames > before);
      counts.restarts++;
    } while (!isOver());
    await healthy.close();
  }
  async function atRest() {
    await sleep(CALM_MS);
    const { rssMb, descriptors, threads } = usage(pids);
    // This process keeps some HTTP connections open for its next requests.
    const connections = (await run('ss', ['-Htnp', 'state', 'established'])).split(`pid=${pids[0]},`).length - 1;
    return { rssMb, threads, descriptors: descriptors - connections, nodes: (await host.dump('Node')).length };
  }

  // The first rounds load what is loaded on first use.
  await playUntil(() => counts.rounds >= 3);
  const before = await atRest();
  const endMs = performance.now() + MINUTES * 60_000;
  await playUntil(() => performance.now() > endMs);
  const after = await atRest();
  const peakMb = peakMbOf(pids[0]);
  rates.sort((a, b) => a - b);
  console.table({ before, after });
  console.table({ ...counts, peakMb, slowestFps: round(rates[0]), medianFps: round(rates[rates.length >> 1]) });
  expect({ ...after, rssMb: 0 }).toEqual({ ...before, rssMb: 0 });
  expect(peakMb).toBeLessThan(CAP_MB);
});
