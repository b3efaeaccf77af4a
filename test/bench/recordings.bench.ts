// What recording costs, and what it loses. docs/performance.md has the results.
import { linkSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { dayOf, nameOf } from '../../server/recordings/names.ts';
import { plugIn } from '../support/camera.ts';
import { median } from '../support/clock-card.ts';
import { textPage } from '../support/desk.ts';
import { change } from '../support/edits.ts';
import { startGateway } from '../support/gateway.ts';
import { closeAfterTest, run, until } from '../support/processes.ts';
import { seededRandom } from '../support/random.ts';
import {
  clipPath,
  expectToDecode,
  filesIn,
  record,
  saveClip,
  spansOf,
  timeText,
  untilRecorded,
} from '../support/recorded.ts';
import { clapsIn } from '../support/recordings.ts';
import { expectInStep, plugInClapper, plugInMicrophone } from '../support/sound.ts';
import { newHost, plugInCard } from './support/cameras.ts';
import { joinMany, leave } from './support/crowd.ts';
import { load, round, usage } from './support/measure.ts';
import { startPipeglass } from './support/servers.ts';

const ROUNDS = 5;
const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;
const ON_HOST = ['--pipewire', 'host'];
const folderOf = (host) => `${host.env.XDG_STATE_HOME}/pipeglass/recordings`;

async function msFor(work) {
  const began = performance.now();
  await work();
  return round(performance.now() - began);
}

/** The main thread does all that recording adds, but for the writes. The encoder's noise would hide so small a cost. */
const mainThreadMs = (pid) => Number.parseInt(readFileSync(`/proc/${pid}/task/${pid}/schedstat`, 'utf8'), 10) / 1e6;

test('the cost beside a viewer of a 720p30 camera', async () => {
  const host = await newHost();
  const camera = await plugInCard(host, 1280, 720, 30);
  const server = await startPipeglass(host, camera.name);
  const { gateway, pids } = server;
  const { id } = await gateway.findSource(camera.name);
  const viewers = await joinMany(server, 1);
  await record(gateway, id, 20);
  const runs = { watched: [], recorded: [] };
  for (let turn = 0; turn < 2 * ROUNDS; turn++) {
    const isRecorded = turn % 2 === 1;
    await change(gateway, id, { record: isRecorded || null });
    await sleep(1000);
    const [before, began] = [mainThreadMs(pids[0]), performance.now()];
    const { cpuPercent, rssMb } = await load(pids, viewers, 10_000);
    const mainPercent = round((100 * (mainThreadMs(pids[0]) - before)) / (performance.now() - began), 2);
    runs[isRecorded ? 'recorded' : 'watched'].push({ cpuPercent, mainPercent, rssMb });
  }
  await leave(viewers);
  const medians = (list) =>
    Object.fromEntries(Object.keys(list[0]).map((key) => [key, median(list.map((each) => each[key]))]));
  console.table({ watched: medians(runs.watched), recorded: medians(runs.recorded) });
});

/** Fills a folder with hard links to a file of a minute, as if four cameras had run for 30 days. Returns the start. */
async function fillMonth(folder, file) {
  const [lengthMs, bytes] = basename(file)
    .match(/len(\d+)_size(\d+)/)
    .slice(1)
    .map(Number);
  const firstMs = Date.now() - 30 * DAY_MS;
  for (const id of ['one', 'two', 'three', 'four']) {
    // A file can have only so many names.
    await run('cp', [file, `${folder}.${id}`]);
    for (let sinceLaunchMs = 0; sinceLaunchMs < 30 * DAY_MS - lengthMs; sinceLaunchMs += lengthMs) {
      const startMs = firstMs + sinceLaunchMs;
      const day = `${folder}/camera/${id}/${dayOf(startMs)}`;
      mkdirSync(day, { recursive: true });
      linkSync(`${folder}.${id}`, `${day}/${nameOf({ startMs, launch: 1, sinceLaunchMs }, { lengthMs, bytes })}`);
    }
  }
  return firstMs;
}

test('30 days of four cameras', async () => {
  const host = await newHost();
  const camera = await plugInCard(host, 1280, 720, 30);
  const first = closeAfterTest(await startGateway(host.env, ON_HOST));
  const { id } = await first.findSource(camera.name);
  await change(first, id, { audio: (await plugInMicrophone({ host, gateway: first }, [440, 0])).id, record: true });
  const file = await until('a file', () => filesIn(folderOf(host)).find((each) => /len6\d{4}_/.test(each)), 90_000);
  await change(first, id, { record: null });
  await first.close();
  const month = `${host.folder}/month`;
  const firstMs = await fillMonth(month, file);

  const limits = ['--recordings-max-age', '40d', '--recordings-max-size', '100T'];
  const starts = { [folderOf(host)]: [], [month]: [] };
  let gateway = null;
  for (const folder of Array(ROUNDS).fill(Object.keys(starts)).flat()) {
    await gateway?.close();
    const start = async () => {
      gateway = closeAfterTest(await startGateway(host.env, [...ON_HOST, '--recordings-dir', folder, ...limits]));
    };
    starts[folder].push(await msFor(start));
  }
  const pids = [gateway.program.pid];
  const dayFrom = (fromMs) => spansOf(gateway, 'two', `?from=${timeText(fromMs)}&to=${timeText(fromMs + DAY_MS)}`);
  const atOnceMs = await msFor(() => dayFrom(firstMs + DAY_MS));
  const isBusy = async (before = usage(pids).cpuMs) => sleep(1000).then(() => usage(pids).cpuMs - before > 50);
  const checkMs = await msFor(() => until('the check for damage to end', async () => !(await isBusy()), 300_000));
  const mediansOver = async (work) => {
    const times = [];
    while (times.length < 9) times.push(await msFor(() => work(firstMs + (2 + 3 * times.length) * DAY_MS)));
    return { median: median(times), most: Math.max(...times) };
  };
  const firstByteOf = (seconds) => async (startMs) => {
    const reader = (await gateway.ok(clipPath('three', startMs, seconds))).body.getReader();
    await reader.read();
    await reader.cancel();
  };
  console.table({
    'start, ms': Object.values(starts).map(median),
    'spans right after it, ms': [atOnceMs],
    'background check, ms': [checkMs],
  });
  console.table({
    "a day's spans": await mediansOver(dayFrom),
    'first byte of a minute': await mediansOver(firstByteOf(60)),
    'first byte of an hour': await mediansOver(firstByteOf(3600)),
  });

  const memory = {};
  for (const seconds of [600, 3600, 600, 3600]) {
    let [bytes, mostMb] = [0, 0];
    const watch = setInterval(() => (mostMb = Math.max(mostMb, usage(pids).rssMb)), 100);
    const ms = await msFor(async () => {
      for await (const { length } of (await gateway.ok(clipPath('four', firstMs, seconds))).body) bytes += length;
    });
    clearInterval(watch);
    memory[`${seconds} s`] = { mb: round(bytes / 1e6), ms, mostMb };
  }
  console.table(memory);
});

test('ten minutes of a still page of text, and of a sound card that drifts', async () => {
  const host = await newHost();
  const gateway = closeAfterTest(await startGateway(host.env, ON_HOST));
  const world = { host, gateway };
  const size = { width: 1920, height: 1080 };
  const page = await textPage(size);
  const tamper = ({ blocks: [{ memory }] }) => memory.set(page);
  const properties = { 'media.role': 'Screen' };
  const screen = await plugIn(world, {
    format: 'BGRx',
    fps: 0,
    ...size,
    colourAt: () => [0, 0, 0],
    tamper,
    properties,
  });
  const clapper = await plugInClapper(world, 0.998);
  const [[, endMs]] = await Promise.all([record(gateway, clapper.id, 610), record(gateway, screen.id, 610)]);
  const spans = await spansOf(gateway, screen.id);
  const bytes = filesIn(`${folderOf(host)}/screen`).reduce((sum, file) => sum + statSync(file).size, 0);
  const delays = await clapsIn(await saveClip(world, clapper.id, [endMs - 10 * MINUTE_MS, endMs]));
  const last = delays.slice(-30);
  console.table({
    spans: spans.length,
    stillMbAnHour: round((bytes * 3.6) / (spans[0][1] - spans[0][0])),
    claps: delays.length,
    medianDelayMs: round(median(delays)),
    inTheLast30: last.map((ms) => Math.round(Math.abs(ms))).sort((a, b) => b - a)[0],
  });
  expectInStep(last);
});

test('100 kills', async () => {
  const host = await newHost();
  const random = seededRandom(1);
  let gateway = closeAfterTest(await startGateway(host.env, ON_HOST));
  const { id } = await plugIn({ host, gateway });
  await change(gateway, id, { audio: (await plugInMicrophone({ host, gateway }, [440, 0])).id, record: true });
  const kills = [];
  while (kills.length < 100) {
    await untilRecorded(gateway, id, 0.1, kills.at(-1));
    await sleep(1500 * random());
    kills.push(Date.now());
    await gateway.program.close('SIGKILL');
    gateway = closeAfterTest(await startGateway(host.env, ON_HOST));
  }
  await untilRecorded(gateway, id, 0.1, kills.at(-1));
  const spans = await spansOf(gateway, id);
  await gateway.close();
  const lostMs = kills.map((killMs) => killMs - spans.findLast(([startMs]) => startMs < killMs)[1]);
  const files = filesIn(folderOf(host));
  for (const file of files) expectToDecode(file);
  console.table({ files: files.length, medianLostMs: median(lostMs), mostLostMs: Math.max(...lostMs) });
  expect([files.filter((file) => file.endsWith('_open.mp4')), Math.max(...lostMs) < 2000]).toEqual([[], true]);
});
