import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { launchChromium } from '../../support/browser.ts';
import { median, noteFrames, shownSince } from '../../support/clock-card.ts';

const WARM_UP_MS = 2000;
const WINDOW_MS = 5000;
const ROUNDS = 5;

export const round = (value, digits = 1) => Number(value.toFixed(digits));
const sum = (values) => values.reduce((total, value) => total + value, 0);

/** Of all the processes together. */
export function usage(pids) {
  const read = (path) => readFileSync(`/proc/${path}`, 'utf8');
  const threads = pids.flatMap((pid) => readdirSync(`/proc/${pid}/task`).map((thread) => `${pid}/task/${thread}`));
  return {
    cpuMs: sum(threads.map((thread) => Number.parseInt(read(`${thread}/schedstat`), 10))) / 1e6,
    rssMb: round(sum(pids.map((pid) => read(`${pid}/status`).match(/VmRSS:\s+(\d+)/)[1] * 1024)) / 1e6),
    descriptors: sum(pids.map((pid) => readdirSync(`/proc/${pid}/fd`).length)),
    threads: threads.length,
    mappings: sum(pids.map((pid) => read(`${pid}/maps`).trim().split('\n').length)),
  };
}

/** What the processes spend while these viewers watch. */
export async function load(pids, viewers, windowMs = WINDOW_MS) {
  await sleep(WARM_UP_MS);
  for (const viewer of viewers) Object.assign(viewer, { bytes: 0, frames: 0 });
  const [before, began] = [usage(pids), performance.now()];
  await sleep(windowMs);
  const [after, ms] = [usage(pids), performance.now() - began];
  return {
    cpuPercent: round(((after.cpuMs - before.cpuMs) / ms) * 100, 2),
    rssMb: after.rssMb,
    slowestFps: round((Math.min(...viewers.map(({ frames }) => frames)) * 1000) / ms),
    mbitEach: round((sum(viewers.map(({ bytes }) => bytes)) * 8) / 1000 / ms / viewers.length, 2),
  };
}

/** How many datagrams the kernel has dropped in this network namespace, because a socket was not read in time. */
export function droppedDatagrams() {
  const [names, values] = readFileSync('/proc/net/snmp', 'utf8')
    .match(/^Udp: .*/gm)
    .map((line) => line.split(' '));
  return Number(values[names.indexOf('RcvbufErrors')]);
}

/** Measures five times, and prints each run and the medians. */
export async function printMedians(measure) {
  const runs = [];
  while (runs.length < ROUNDS) runs.push(await measure());
  const medians = Object.fromEntries(Object.keys(runs[0]).map((key) => [key, median(runs.map((run) => run[key]))]));
  console.table({ ...runs, median: medians });
}

/** Plays in Chromium. Latency is from the camera's stamp to the frame callback. */
export async function watch(session) {
  const browser = await launchChromium();
  const page = await browser.newPage();
  await page.exposeFunction('signal', session.signal);
  await page.setContent('<video autoplay muted></video>');
  await page.evaluate(noteFrames);
  const began = await page.evaluate(async (serverOffers) => {
    window.connection = new RTCPeerConnection();
    connection.ontrack = ({ track }) =>
      Object.assign(document.querySelector('video'), { srcObject: new MediaStream([track]) });
    const now = Date.now();
    if (serverOffers) await connection.setRemoteDescription({ type: 'offer', sdp: await signal() });
    else connection.addTransceiver('video', { direction: 'recvonly' });
    await connection.setLocalDescription();
    const sdp = await signal(connection.localDescription.sdp);
    if (!serverOffers) await connection.setRemoteDescription({ type: 'answer', sdp });
    return now;
  }, session.serverOffers);
  await sleep(WARM_UP_MS + WINDOW_MS);
  const frames = await shownSince(page);
  await Promise.all([browser.close(), session.close()]);
  const steady = frames.filter(({ at, age }) => at > frames[0].at + 1000 && age !== null);
  return {
    latencyMs: median(steady.map(({ age }) => age)),
    firstFrameMs: frames[0].at - began,
    fps: round(((steady.length - 1) * 1000) / (steady.at(-1).at - steady[0].at)),
  };
}
