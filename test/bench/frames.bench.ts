// What a program gets of a 720p30 camera: how old its pictures are, and what they cost the gateway.
import { Pipeglass } from 'pipeglass';
import { test } from 'vitest';
import { median } from '../support/clock-card.ts';
import { run, until } from '../support/processes.ts';
import { newHost, plugInCard } from './support/cameras.ts';
import { load, round } from './support/measure.ts';
import { startPipeglass } from './support/servers.ts';

const ROUNDS = 3;

async function startBox() {
  const host = await newHost();
  const { name } = await plugInCard(host, 1280, 720, 30);
  const { gateway, pids } = await startPipeglass(host, name);
  const api = new Pipeglass({ url: gateway.origin, token: gateway.signInToken });
  return { gateway, pids, api, id: (await gateway.findSource(name)).id };
}

/** The reader is Python's `websockets`, in a process of its own. Resolves with the ages in order. */
async function agesOf(gateway, id, pauseMs, count) {
  const url = gateway.mediaUrl(`${id}/ws?format=rgb&pull=1`).replace('http', 'ws');
  const args = ['test/bench/support/pull-ages.py', url, pauseMs, count].map(String);
  return JSON.parse(await run('/usr/bin/python3', args, { timeout: 120_000 })).toSorted((a, b) => a - b);
}

test('the age of a pulled RGB picture when it has arrived', async () => {
  const { gateway, id } = await startBox();
  const rows = {};
  for (const [pauseMs, count] of [
    [0, 300],
    [25, 200],
    [100, 100],
    [500, 40],
    [2000, 12],
  ]) {
    const sorted = await agesOf(gateway, id, pauseMs, count);
    rows[`${pauseMs} ms of work`] = {
      medianMs: median(sorted),
      p99Ms: sorted[Math.floor(0.99 * count)],
      mostMs: sorted.at(-1),
    };
  }
  console.table(rows);
});

test('the CPU for one reader', async () => {
  const { gateway, pids, id } = await startBox();
  async function cpuFor(query) {
    const socket = await gateway.socket(`/sources/${id}/ws?${query}`);
    const viewer = { bytes: 0, frames: 0 };
    socket.removeAllListeners('message').on('message', ({ length }) => {
      viewer.bytes += length;
      viewer.frames++;
    });
    const spent = await load(pids, [viewer]);
    socket.terminate();
    await until('its end', async () => (await gateway.sessionsOf(id)).length === 0);
    return spent;
  }
  const runs = {};
  for (let count = 0; count < ROUNDS; count++) {
    for (const query of ['format=rgb', 'format=rgb&width=320&fps=5', 'format=rgb&pull=1'])
      runs[query] = [...(runs[query] ?? []), await cpuFor(query)];
  }
  const cpuOf = (query) => median(runs[query].map(({ cpuPercent }) => cpuPercent));
  const rowOf = (query) => ({
    ...runs[query][0],
    cpuPercent: cpuOf(query),
    share: round(cpuOf(query) / cpuOf('format=rgb'), 2),
  });
  console.table(Object.fromEntries(Object.keys(runs).map((query) => [query, rowOf(query)])));
});

test('a picture that is read and published again', async () => {
  const { gateway, pids, api, id } = await startBox();
  const stop = new AbortController();
  const output = await api.publications.open('again', stop);
  const counts = { bytes: 0, frames: 0 };
  const looping = (async () => {
    for await (const frame of api.sources.pictures(id, stop)) {
      await output.send(frame);
      counts.frames++;
    }
  })().catch(() => {});
  await gateway.findSource('published-again');
  const { cpuPercent, slowestFps } = await load(pids, [counts]);
  const ages = await agesOf(gateway, 'published-again', 0, 150);
  stop.abort();
  await looping;
  console.table({ cpuPercent, fps: slowestFps, ageMs: median(ages) });
});
