// RTSP beside GStreamer with MediaMTX. docs/performance.md has the results.
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'vitest';
import { median } from '../support/clock-card.ts';
import { run } from '../support/processes.ts';
import { connectRtsp } from '../support/rtsp-client.ts';
import { newHost, plugInCard } from './support/cameras.ts';
import { load, round } from './support/measure.ts';
import { startMediaMtx, startPipeglass } from './support/servers.ts';

const ROUNDS = 5;
const CROWD = 100;
const KEYFRAME_DISTANCE_MS = 2000;
const SERVERS = { pipeglass: startPipeglass, mediamtx: startMediaMtx };

/** A reader over TCP that only counts. */
async function join(url) {
  const { port, password, pathname } = new URL(url);
  const client = await connectRtsp(Number(port), { token: password });
  const reader = { bytes: 0, frames: 0, close: () => client.socket.destroy() };
  client.packets.push = ({ channel, bytes }) => {
    reader.bytes += bytes.length;
    if (channel === 0) reader.frames += bytes[1] >> 7;
  };
  await client.play(pathname.slice(1));
  return reader;
}

/** From FFmpeg's start until it has decoded a picture and ended. */
async function firstPictureMs(url, ...options) {
  const began = performance.now();
  await run('ffmpeg', ['-v', 'quiet', ...options, ...`-rtsp_transport tcp -i ${url} -frames:v 1 -f null -`.split(' ')]);
  return Math.round(performance.now() - began);
}

async function measure(server, turn) {
  const url = await server.rtspUrl();
  // The turns begin at evenly spread places between two keyframes.
  const atAnotherPlace = () => sleep((KEYFRAME_DISTANCE_MS * turn) / ROUNDS);
  await atAnotherPlace();
  const firstPictureOfIdle = await firstPictureMs(url);
  const readers = [await join(url)];
  const one = await load(server.pids, readers);
  await atAnotherPlace();
  const firstPictureUnprobed = await firstPictureMs(url, '-probesize', '32', '-threads', '1');
  while (readers.length < CROWD) readers.push(...(await Promise.all(Array.from({ length: 11 }, () => join(url)))));
  const all = await load(server.pids, readers);
  for (const reader of readers) reader.close();
  const further = (key) => round((all[key] - one[key]) / (CROWD - 1), 3);
  const { slowestFps, mbitEach } = all;
  return {
    firstPictureOfIdle,
    firstPictureUnprobed,
    cpuOneReader: one.cpuPercent,
    cpuEachFurther: further('cpuPercent'),
    mbEachFurther: further('rssMb'),
    slowestFps,
    mbitEach,
  };
}

test('the first picture, and each further reader', async () => {
  const host = await newHost();
  const runs = { pipeglass: [], mediamtx: [] };
  for (let turn = 0; turn < ROUNDS; turn++) {
    for (const [name, start] of Object.entries(SERVERS)) {
      const camera = await plugInCard(host, 1280, 720, 30);
      const server = await start(host, camera.name, { hasRtsp: true });
      runs[name].push(await measure(server, turn));
      await server.close();
      await camera.close();
    }
  }
  const rows = Object.keys(runs.mediamtx[0]).map((key) => {
    const [pipeglass, mediamtx] = Object.values(runs).map((list) => median(list.map((each) => each[key])));
    return [key, { pipeglass, mediamtx, ratio: round(pipeglass / mediamtx, 2) }];
  });
  console.table(Object.fromEntries(rows));
});
