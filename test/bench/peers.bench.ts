// The gateway beside GStreamer with Janus, and with MediaMTX. docs/performance.md has the results.
import { test } from 'vitest';
import { median } from '../support/clock-card.ts';
import { newHost, plugInCard, plugInCodedCamera } from './support/cameras.ts';
import { joinMany, leave } from './support/crowd.ts';
import { load, round, watch } from './support/measure.ts';
import { startJanus, startMediaMtx, startPipeglass } from './support/servers.ts';

const ROUNDS = 5;
const CROWD = 60;
const WINDOW_MS = 8000;
const SERVERS = { pipeglass: startPipeglass, janus: startJanus, mediamtx: startMediaMtx };

/** The servers take turns, because a shared machine's speed drifts. A ratio is to the better peer. */
async function compare({ plugIn, encoding = undefined, measure, targets }) {
  const host = await newHost();
  const runs = { pipeglass: [], janus: [], mediamtx: [] };
  for (let turn = 0; turn < ROUNDS; turn++) {
    for (const [name, start] of Object.entries(SERVERS)) {
      const camera = await plugIn(host);
      const server = await start(host, camera.name, encoding);
      runs[name].push(await measure(server));
      await server.close();
      await camera.close();
    }
  }
  const rows = Object.keys(runs.janus[0]).map((key) => {
    const [pipeglass, janus, mediamtx] = Object.values(runs).map((list) => median(list.map((run) => run[key])));
    const [ratio, target] = [round(pipeglass / Math.min(janus, mediamtx), 2), targets[key]];
    const verdict = target ? `${ratio <= target ? 'holds' : 'MISSES'} ${target}` : '';
    return [key, { pipeglass, janus, mediamtx, ratio, verdict }];
  });
  console.table(Object.fromEntries(rows));
}

test('latency', () =>
  compare({
    // 29 fps drifts against the browser's 60 Hz, so that a lucky phase cannot decide the result.
    plugIn: (host) => plugInCard(host, 1280, 720, 29),
    measure: async (server) => watch(await server.session()),
    targets: { latencyMs: 1.15, firstFrameMs: 0.5 },
  }));

test('one viewer, and each further one', () =>
  compare({
    plugIn: (host) => plugInCard(host, 1280, 720, 30),
    async measure(server) {
      const viewers = await joinMany(server, 1);
      const one = await load(server.pids, viewers, WINDOW_MS);
      viewers.push(...(await joinMany(server, CROWD - 1)));
      const all = await load(server.pids, viewers, WINDOW_MS);
      await leave(viewers);
      const further = (key) => round((all[key] - one[key]) / (CROWD - 1), 3);
      return {
        cpuOneViewer: one.cpuPercent,
        cpuEachFurther: further('cpuPercent'),
        mbOneViewer: one.rssMb,
        mbEachFurther: further('rssMb'),
        slowestFps: all.slowestFps,
        mbitEach: all.mbitEach,
      };
    },
    targets: { cpuOneViewer: 1, cpuEachFurther: 0.35, mbOneViewer: 2 },
  }));

test('an MJPEG 1080p30 webcam', () =>
  compare({
    plugIn: (host) => plugInCodedCamera(host, 'MJPG'),
    encoding: { input: 'image/jpeg ! jpegdec', kbps: 5625 },
    async measure(server) {
      const viewers = await joinMany(server, 1);
      return load(server.pids, viewers, WINDOW_MS).finally(() => leave(viewers));
    },
    targets: { cpuPercent: 0.85 },
  }));
