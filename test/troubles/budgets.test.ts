// What a few clients can make the gateway hold, and what is left after a shortage.
import { once } from 'node:events';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { Agent, get } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { plugIn } from '../support/camera.ts';
import { jpegCard } from '../support/coded.ts';
import { allowFaults } from '../support/fault-watch.ts';
import { ADMIN, BIN, useGateway, useRestarts } from '../support/gateway.ts';
import { addSink } from '../support/graph.ts';
import { closeAfterTest, run, start, until } from '../support/processes.ts';
import { framesOf } from '../support/sound.ts';

const world = useGateway(['--max-send-queue', '20M']);

const limitFiles = (pid, count) => run('prlimit', ['--pid', String(pid), `--nofile=${count}:`]);
const openFiles = (pid) => readdirSync(`/proc/${pid}/fd`).length;
const requestFor = (path) => `GET ${path} HTTP/1.1\r\nHost: box\r\nAuthorization: Bearer ${ADMIN}\r\n\r\n`;
const budgetOf = async (gateway, what, name) =>
  Number((await gateway.metrics()).match(new RegExp(`budget_${what}{budget="${name}"} (\\d+)`))[1]);

async function dial({ origin }) {
  const socket = connect(new URL(origin).port, '127.0.0.1').on('error', () => {});
  closeAfterTest({ close: () => socket.destroy() });
  await once(socket, 'connect');
  return socket;
}

/** Asks over one connection that is kept, since no new one can be made during a shortage. */
function keptConnection({ origin }) {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  closeAfterTest({ close: () => agent.destroy() });
  return async (path) => {
    const [response] = await once(
      get(origin + path, { agent, headers: { authorization: `Bearer ${ADMIN}` } }),
      'response',
    );
    return `${response.statusCode} ${await text(response)}`;
  };
}

test('silent connections displace each other, and one token cannot take all descriptors', async () => {
  const gateway = await useRestarts(world)();
  const { id } = await plugIn({ ...world, gateway });
  const viewer = await gateway.socket(`/sources/${id}/ws`);
  await limitFiles(gateway.program.pid, 256);
  const silent = [];
  while (silent.length < 300) silent.push((await dial(gateway)).resume());
  expect((await gateway.snapshot(id)).width).toBe(320);
  expect([silent[0].destroyed, silent.at(-1).destroyed, viewer.readyState]).toEqual([true, false, 1]);
  expect(await budgetOf(gateway, 'exceeded_total', 'idle_http_connections')).toBeGreaterThan(235);

  for (const socket of silent) socket.destroy();
  const guest = gateway.as(await gateway.issue(['camera']));
  for (let count = 0; count < 128; count++) await guest.socket('/events');
  expect((await (await guest.api('/me')).json()).detail).toMatch(/this token has 128 requests and sockets open/);
  expect(await gateway.json('/me')).toHaveProperty('id');
});

test('what is loaded on first use names a shortage of descriptors, and works after it', async () => {
  allowFaults(/EMFILE/);
  const gateway = await useRestarts(world)();
  const { id } = await plugIn({ ...world, gateway });
  await gateway.socket(`/sources/${id}/ws`);
  const ask = keptConnection(gateway);
  const paths = [`/api/v1/sources/${id}/snapshot.jpg`, '/metrics', '/api/v1/portal/permissions', '/'];
  await ask('/healthz');
  await limitFiles(gateway.program.pid, 3);
  for (const path of paths) expect(await ask(path), path).toMatch(/^503 .*limit of 3 open files/);
  await limitFiles(gateway.program.pid, 1024);
  const [picture, metrics, permissions, page] = await Promise.all(paths.map(ask));
  expect([picture, metrics, page].map((answer) => answer.slice(0, 3))).toEqual(['200', '200', '200']);
  expect(permissions, 'it has got as far as the bus').toMatch(/PermissionStore/);
  const socket = await gateway.socket(`/sources/${id}/ws?format=mp4`);
  await until('an MP4', () => framesOf(socket, 'mp4').length > 1);
});

test("a capture for which the gateway's or PipeWire's descriptors do not suffice says so, as does doctor", async () => {
  allowFaults(/open files/);
  const { gateway } = world;
  const { id } = await plugIn(world);
  for (const [pid, spare, words] of [
    [gateway.program.pid, 60, /the gateway is at its limit of \d+ open files/],
    [world.host.daemonPid(), 60, /PipeWire is near its limit of \d+ open files/],
  ]) {
    await limitFiles(pid, openFiles(pid) + spare);
    await expect.poll(async () => (await (await gateway.api(`/sources/${id}/frame`)).json()).detail).toMatch(words);
    await limitFiles(pid, 4096);
  }
  await expect.poll(async () => (await gateway.api(`/sources/${id}/frame`)).status).toBe(200);

  const doctor = start('prlimit', ['--nofile=1024', 'node', BIN, 'doctor'], world.env);
  await doctor.exited;
  expect(doctor.stdout).toMatch(/the limit of 1024 open files is under the \d+ that 16 sources and 500 viewers/);
});

test('past the budget of bytes, stalled readers go and are told why, and a healthy one stays', async () => {
  const { gateway } = world;
  const size = { width: 1920, height: 1080 };
  const { id } = await plugIn(world, { ...size, fps: 4, format: 'MJPG', coded: jpegCard({ ...size, frames: 1 }) });
  const path = `/sources/${id}/ws?format=rgb`;
  const healthy = await gateway.socket(path);
  let frames = 0;
  healthy.on('message', () => [frames++, healthy.messages.pop()]);
  const nextFrame = async (before = frames) => until('a frame', () => frames > before);
  const stalled = await gateway.socket(path);
  stalled.pause();
  await nextFrame();
  await nextFrame();
  for (let count = 0; count < 4; count++) {
    (await dial(gateway)).write(requestFor(`/api/v1/sources/${id}/frame`));
    await nextFrame();
  }
  await expect.poll(async () => (await gateway.sessionsOf(id)).length).toBe(1);
  expect(await budgetOf(gateway, 'used', 'send_queue_bytes')).toBeLessThanOrEqual(20e6);
  stalled.resume();
  expect(await stalled.ended).toBe('1008 the viewer read too slowly while --max-send-queue was used up');
  await nextFrame();
  expect(healthy.readyState).toBe(1);
});

test('the memory that stalled readers have held is returned when the last capture ends', async () => {
  const gateway = await useRestarts(world)();
  const size = { width: 1920, height: 1080 };
  const coded = jpegCard({ ...size, frames: 1 });
  const { id } = await plugIn({ ...world, gateway }, { ...size, fps: 15, format: 'MJPG', coded });
  const residentMb = async () => (await gateway.metrics()).match(/^pipeglass_resident_bytes (\d+)/m)[1] / 1e6;
  const before = await residentMb();
  const stalled = [];
  await until('200 MB to wait', async () => {
    stalled.push(await dial(gateway));
    stalled.at(-1).write(requestFor(`/api/v1/sources/${id}/frame`));
    return (await budgetOf(gateway, 'used', 'send_queue_bytes')) > 200e6;
  });
  for (const socket of stalled) socket.destroy();
  await expect.poll(residentMb, { timeout: 30_000 }).toBeLessThan(before + 40);
});

test('a burst of large snapshots is refused by its pixels, while small ones and pages are served', async () => {
  const { gateway } = world;
  const { id } = await plugIn(world);
  await gateway.snapshot(id);
  const burst = Array.from({ length: 12 }, (_, at) => gateway.api(`/sources/${id}/snapshot.jpg?width=${4000 + at}`));
  const refused = await Promise.any(burst.map(async (answer) => ((await answer).ok ? Promise.reject() : answer)));
  expect(await refused.json()).toMatchObject({ status: 503, detail: expect.stringContaining('million pixels') });
  expect([(await gateway.snapshot(id)).width, (await fetch(gateway.origin)).status]).toEqual([320, 200]);
  expect((await Promise.all(burst)).filter(({ ok }) => ok).length).toBeGreaterThanOrEqual(7);
});

test('connections that are reset are no errors, and pipelined requests are answered in turn, up to a bound', async () => {
  const { gateway } = world;
  for (let count = 0; count < 50; count++) {
    const socket = await dial(gateway);
    socket.write(requestFor('/api/v1/sources'), () => socket.resetAndDestroy());
  }
  async function answersTo(count) {
    const socket = await dial(gateway);
    let answers = '';
    socket.on('data', (bytes) => {
      answers += bytes;
    });
    socket.write(requestFor('/api/v1/me').repeat(count));
    const answered = () => answers.split('200 OK').length - 1;
    await until('the answers', () => socket.destroyed || answered() === count);
    return answered();
  }
  expect([await answersTo(60), (await answersTo(200)) < 200]).toEqual([60, true]);
  expect(gateway.program.stderr).not.toContain('TypeError');
  await expect.poll(() => budgetOf(gateway, 'used', 'token_requests')).toBe(1);
});

test('readers of the registry share their listings, and none gets one from before its request', async () => {
  const gateway = await useRestarts(world)({ PIPEWIRE_DEBUG: '4' });
  const { serial } = await addSink(gateway);
  const questions = () => gateway.program.stderr.match(/enumParams/g).length;
  async function costOf(readers) {
    const before = questions();
    const lists = await Promise.all(Array.from({ length: readers }, () => gateway.json('/registry')));
    expect(
      lists.map(({ objects }) => 'PropInfo' in objects.find((each) => each.serial === serial).info.params),
    ).not.toContain(false);
    return questions() - before;
  }
  const alone = await costOf(1);
  expect(await costOf(20)).toBeLessThan(10 * alone);
  const running = gateway.json('/registry');
  const made = await gateway.post('/sinks', { name: 'made-meanwhile' });
  for (const query of ['', '?params=false'])
    expect((await gateway.json(`/registry${query}`)).objects.map((each) => each.serial)).toContain(made.serial);
  await running;
});

test('a start removes the files that a kill left half written', async () => {
  const folder = `${world.host.folder}/killed`;
  mkdirSync(`${folder}/tokens`, { recursive: true });
  for (const name of ['tokens/0123.json.new', 'sources.json.new', 'audit.jsonl.new', 'notes.new'])
    writeFileSync(`${folder}/${name}`, '{');
  await useRestarts(world, ['--state-dir', folder])();
  expect(readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.new'))).toEqual(['notes.new']);
});
