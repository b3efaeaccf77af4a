// What matters on a small box: the start, the memory at rest, and a camera that encodes by itself.
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'vitest';
import { startGateway } from '../support/gateway.ts';
import { closeAfterTest, until } from '../support/processes.ts';
import { newHost, plugInCodedCamera } from './support/cameras.ts';
import { joinMany, leave } from './support/crowd.ts';
import { load, printMedians, usage } from './support/measure.ts';
import { startPipeglass } from './support/servers.ts';

/** V8 has collected the start's garbage by then. */
const REST_MS = 12_000;
/** V8 goes on optimising the code that runs once for each frame for about this long. */
const WARMING_MS = 50_000;

test('from the command to ready, and at rest', async () => {
  const host = await newHost();
  await printMedians(async () => {
    const began = performance.now();
    const gateway = closeAfterTest(await startGateway(host.env, ['--pipewire', 'host']));
    await until('readiness', gateway.isReady);
    const startMs = Math.round(performance.now() - began);
    await sleep(REST_MS);
    const { rssMb } = usage([gateway.program.pid]);
    await gateway.close();
    return { startMs, rssMb };
  });
});

test('an H.264 1080p30 camera that passes through to one viewer', async () => {
  const host = await newHost();
  const camera = await plugInCodedCamera(host, 'H264');
  await printMedians(async () => {
    const server = await startPipeglass(host, camera.name);
    const viewers = await joinMany(server, 1);
    await until('passthrough', async () => (await server.gateway.sources())[0].encoder === 'passthrough');
    const { cpuPercent: firstCpuPercent } = await load(server.pids, viewers, 10_000);
    await sleep(WARMING_MS);
    const spent = await load(server.pids, viewers, 20_000);
    await leave(viewers);
    await server.close();
    return { firstCpuPercent, ...spent };
  });
});

test('a snapshot of a 1080p webcam that is kept on', async () => {
  const host = await newHost();
  const camera = await plugInCodedCamera(host, 'MJPG');
  const { gateway, pids } = await startPipeglass(host, camera.name);
  const { id } = await gateway.findSource(camera.name);
  await gateway.ok(`/sources/${id}`, { method: 'PATCH', json: { keepOn: true } });
  await printMedians(async () => {
    const { cpuPercent } = await load(pids, [], 1000);
    const began = performance.now();
    await gateway.bytes(`/sources/${id}/snapshot.jpg`);
    return { cpuPercent, snapshotMs: Math.round(performance.now() - began) };
  });
});
