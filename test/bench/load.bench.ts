// The gateway under load. docs/performance.md has the results.
import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'vitest';
import { median } from '../support/clock-card.ts';
import { stunCheck } from '../support/peer.ts';
import { closeAfterTest, run, start, until } from '../support/processes.ts';
import { newHost, plugInCard } from './support/cameras.ts';
import { join, joinMany, leave } from './support/crowd.ts';
import { droppedDatagrams, load, printMedians, round, usage } from './support/measure.ts';
import { startPipeglass } from './support/servers.ts';

/** V8 collects once, and gives memory back, only after a calm. */
const CALM_MS = 30_000;

/** Serves 1,000 viewers of 360p30 at 600 kbit/s, for as long as `measure` takes. */
async function serveThousand(host, measure) {
  // This process could not shake hands with new viewers while it receives for a thousand, so they join at 1 fps.
  const card = await plugInCard(host, 640, 360, 1);
  const server = await startPipeglass(host, card.name);
  const { id } = await server.gateway.findSource(card.name);
  const setBitrate = (bitrate) => server.gateway.ok(`/sources/${id}`, { method: 'PATCH', json: { bitrate } });
  const pinned = { session: () => server.session(card.name, '?rendition=0') };
  await setBitrate(100_000);
  const crowd = await joinMany(pinned, 1);
  const one = await load(server.pids, crowd);
  crowd.push(...(await joinMany(pinned, 999, 30)));
  await card.close();
  await setBitrate(600_000);
  const fastCard = closeAfterTest(host.spawn(`${host.folder}/clock-card`, card.name, 640, 360, 30));
  await sleep(5000);
  const droppedBefore = droppedDatagrams();
  const all = await measure(server, crowd);
  // A gateway that falls behind on the viewers' feedback would look cheaper than it is.
  const dropped = droppedDatagrams() - droppedBefore;
  await fastCard.close();
  await leave(crowd);
  await server.close();
  return { ...all, mbEach: round((all.rssMb - one.rssMb) / 999, 3), dropped };
}

test('1,000 viewers at 600 kbit/s', async () => {
  const host = await newHost();
  await printMedians(() => serveThousand(host, ({ pids }, crowd) => load(pids, crowd, 15_000)));
});

/** The gateway shares one core with two busy loops. That lasts longer than a viewer's consent. */
async function overload({ pids, gateway }, crowd) {
  await run('taskset', ['--all-tasks', '--pid', '--cpu-list', '0', String(pids[0])]);
  const hogs = [1, 2].map(() =>
    closeAfterTest(start('taskset', ['--cpu-list', '0', 'sh', '-c', 'while :; do :; done'])),
  );
  const waits = [];
  let spent = null;
  const measured = load(pids, crowd, 40_000).then(async (result) => {
    spent = result;
    await Promise.all(hogs.map((hog) => hog.close()));
  });
  while (!spent) {
    const began = performance.now();
    await gateway.sources();
    waits.push(performance.now() - began);
    await sleep(100);
  }
  await measured;
  const { sessions } = await gateway.json('/sessions');
  return { ...spent, apiMs: round(median(waits)), longestApiMs: round(Math.max(...waits)), stayed: sessions.length };
}

test('1,000 viewers on a third of a core', async () => {
  const host = await newHost();
  await printMedians(() => serveThousand(host, overload));
});

test('idle, and under load', async () => {
  const host = await newHost();
  const card = await plugInCard(host, 1280, 720, 30);
  const server = await startPipeglass(host, card.name);
  const { program } = server.gateway;
  await sleep(CALM_MS);
  const { cpuPercent, rssMb } = await load(server.pids, [], 10_000);
  const rows = { idle: { cpuPercent, rssMb } };
  async function row(name, viewers) {
    rows[name] = await load(server.pids, viewers);
    return viewers;
  }

  const crowd = await row('one viewer', await joinMany(server, 1));
  crowd.push(...(await joinMany(server, 199)));
  await row('200 viewers', crowd);
  process.kill(program.pid, 'SIGUSR2');
  await sleep(5000);
  process.kill(program.pid, 'SIGUSR2');
  const [delay] = await until('the delay', () => program.stdout.match(/loop delay .*/));
  await leave(crowd);

  for (const [name, count, ...mode] of [
    ['1080p60', 1, 1920, 1080, 60],
    ['four cameras', 4, 1280, 720, 30],
  ]) {
    await card.close();
    const cards = [];
    while (cards.length < count) cards.push(await plugInCard(host, ...mode));
    await leave(await row(name, await Promise.all(cards.map(async (each) => join(await server.session(each.name))))));
    await Promise.all(cards.map((each) => each.close()));
  }
  console.table(rows);
  console.log(`under 200 viewers, median / 99th percentile / longest ${delay} ms`);
});

test('junk on the port, beside a viewer', async () => {
  const host = await newHost();
  const card = await plugInCard(host, 320, 180, 30);
  const server = await startPipeglass(host, card.name);
  const [viewer] = await joinMany(server, 1);
  const stranger = closeAfterTest(createSocket('udp4'));
  const rows = { none: await load(server.pids, [viewer]) };
  for (const [name, datagrams] of Object.entries({
    'random bytes': Array.from({ length: 100 }, () => randomBytes(1200)),
    'checks for no session': Array(100).fill(stunCheck('nobodysufrag:peer', 'password').bytes),
  })) {
    const began = performance.now();
    let sent = 0;
    const timer = setInterval(() => {
      for (const datagram of datagrams) stranger.send(datagram, server.gateway.rtcPort, '127.0.0.1');
      sent += datagrams.length;
    }, 10);
    const spent = await load(server.pids, [viewer]).finally(() => clearInterval(timer));
    rows[name] = { ...spent, perSecond: Math.round((sent * 1000) / (performance.now() - began)) };
  }
  await viewer.close();
  console.table(rows);
});

test('1,000 joins and 100 replugs leave nothing behind', async () => {
  const host = await newHost();
  let card = await plugInCard(host, 640, 360, 30);
  const server = await startPipeglass(host, card.name);
  const { threads } = usage(server.pids);
  const rows = {};
  async function churn(name, joins, replugs) {
    for (let joined = 0; joined < joins; joined += 10) await leave(await joinMany(server, 10));
    const [viewer] = await joinMany(server, 1);
    for (let count = 0; count < replugs; count++) {
      await card.close();
      await until('the unplug', async () => !(await server.gateway.sources())[0].online);
      viewer.frames = 0;
      card = Object.assign(closeAfterTest(host.spawn(`${host.folder}/clock-card`, card.name, 640, 360, 30)), {
        name: card.name,
      });
      await until('the viewer to resume', () => viewer.frames > 0);
    }
    await viewer.close();
    await until('the capture to stop', () => usage(server.pids).threads <= threads + 4);
    await sleep(CALM_MS);
    const { program } = server.gateway;
    const { rssMb, descriptors, ...now } = usage(server.pids);
    program.stdout = '';
    process.kill(program.pid, 'SIGURG');
    const [, heap] = await until('the heap', () => program.stdout.match(/heap (\d+)/));
    // This process keeps some HTTP connections open for its next requests.
    const connections = (await run('ss', ['-Htnp', 'state', 'established'])).split(`pid=${program.pid},`).length - 1;
    rows[name] = {
      rssMb,
      liveHeapMb: round(heap / 1e6),
      descriptors: descriptors - connections,
      threads: now.threads,
      mappings: now.mappings,
    };
  }
  await churn('after 100 joins and 10 replugs', 100, 10);
  for (const count of [1, 2, 3]) await churn(`after ${count},000 and ${count}00 more`, 1000, 100);
  console.table(rows);
});
