import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { plugIn } from '../support/camera.ts';
import { BIN, connectTo, FREE_PORTS, startGateway } from '../support/gateway.ts';
import { createHost } from '../support/pipewire.ts';
import { closeAfterTest, run, start, until } from '../support/processes.ts';
import { expectToDecode, filesIn, record, saveClip, spansOf, untilRecorded } from '../support/recorded.ts';
import { cardsIn, expectMovingCard } from '../support/recordings.ts';
import { framesOf } from '../support/sound.ts';

const ON_HOST = ['--pipewire', 'host'];
const newHost = () => closeAfterTest(createHost()).start();

/** Waits for the source to show a cause, and checks that viewers and tokens are served meanwhile. */
async function expectTrouble(gateway, id, cause) {
  await until(cause, async () => (await gateway.source(id)).recordingError?.includes(cause));
  expect((await gateway.source(id)).error).toContain(cause);
  const socket = await gateway.as(await gateway.issue(['camera'])).socket(`/sources/${id}/ws`);
  await until('live frames', () => framesOf(socket, 'h264').length > 10);
  socket.close();
  expect((await gateway.snapshot(id)).width).toBe(320);
  expect(await gateway.metrics()).toContain(`pipeglass_source_recording_failed{source="${id}",kind="camera"} 1`);
}

async function expectRecovery(world, id) {
  const { gateway } = world;
  const nowMs = Date.now();
  await until('the cause to go', async () => (await gateway.source(id)).recordingError === null);
  const [, endMs] = await untilRecorded(gateway, id, 0.7, nowMs);
  expect(await gateway.source(id)).toMatchObject({ recording: true, error: null });
  expectMovingCard(cardsIn(readFileSync(await saveClip(world, id, [endMs - 700, endMs]))));
}

test('a kill loses two seconds at most, every file opens, and the next start records again', async () => {
  const host = await newHost();
  let gateway = closeAfterTest(await startGateway(host.env, ON_HOST));
  const { id } = await plugIn({ host, gateway });
  await record(gateway, id, 1);
  const kills = [];
  while (kills.length < 3) {
    kills.push(Date.now());
    await gateway.program.close('SIGKILL');
    gateway = closeAfterTest(await startGateway(host.env, ON_HOST));
    await untilRecorded(gateway, id, 0.5, Date.now());
  }
  const spans = await spansOf(gateway, id);
  expect(kills.map((killMs, index) => killMs - spans[index][1] < 2000)).toEqual([true, true, true]);
  expectMovingCard(cardsIn(readFileSync(await saveClip({ host, gateway }, id, [spans[0][0], spans[3][1]]))));
  await gateway.close();
  const files = filesIn(`${host.env.XDG_STATE_HOME}/pipeglass/recordings`);
  expect(files.map((file) => file.match(/_launch(\d+)_at\d+_len/)?.[1])).toEqual(['1', '2', '3', '4']);
  expectToDecode(...files);
});

/** Starts a gateway in a mount namespace of its own, with a small disk for its recordings. */
async function startWithDisk(host, args = []) {
  const [disk, real] = [`${host.folder}/disk`, `${host.folder}/real`];
  for (const folder of [disk, real]) mkdirSync(folder);
  const mount = `mount -t tmpfs -o size=2m tmpfs ${real}; mount --bind ${real} ${disk}; exec "$@"`;
  const serve = ['node', BIN, 'serve', ...FREE_PORTS, ...ON_HOST, '--recordings-dir', disk, ...args];
  const program = start('unshare', ['--mount', 'sh', '-ec', mount, 'sh', ...serve], host.env);
  const gateway = closeAfterTest(await connectTo(program));
  const inside = (script) =>
    run('nsenter', ['-t', String(program.pid), '--mount', 'sh', '-c', script], { env: host.env });
  return { gateway, disk, real, inside };
}

test('a disk that is full, unmounted or read-only stops only the recording, which comes back by itself', async () => {
  const host = await newHost();
  const { gateway, disk, real, inside } = await startWithDisk(host, ['--recordings-min-free', '1M']);
  const world = { host, gateway };
  const { id } = await plugIn(world);
  const [startMs] = await record(gateway, id, 1);

  await inside(`cat /dev/zero >${disk}/filler; true`);
  await expectTrouble(gateway, id, 'is full');
  await inside(`rm ${disk}/filler`);
  await expectRecovery(world, id);

  await inside(`umount --lazy ${disk}`);
  await expectTrouble(gateway, id, 'is not mounted');
  const doctor = await inside(`node ${resolve(BIN)} doctor --recordings-dir ${disk}; true`);
  expect([readdirSync(disk), doctor]).toEqual([[], expect.stringMatching(/problem +recordings .*not mounted/)]);
  await inside(`mount --bind -o ro ${real} ${disk}`);
  await expectTrouble(gateway, id, 'is read-only');
  expect((await spansOf(gateway, id))[0][0]).toBe(startMs);
  await inside(`mount -o remount,bind,rw ${disk}`);
  await expectRecovery(world, id);

  await gateway.api(`/sources/${id}`, { method: 'PATCH', json: { record: null } });
  const files = () => filesIn(`/proc/${gateway.program.pid}/root${disk}`);
  await until('every file to be finished', () => !files().some((file) => file.endsWith('_open.mp4')));
  expectToDecode(...files());
}, 90_000);

test('the oldest files make room for the floor of free space', async () => {
  const host = await newHost();
  const { gateway, disk, inside } = await startWithDisk(host, [
    '--recordings-min-free',
    '1M',
    '--recordings-max-age',
    '30s',
  ]);
  const noise = () => Array.from({ length: 3 }, () => Math.floor(255 * Math.random()));
  const { id } = await plugIn({ host, gateway }, { colourAt: noise });
  await inside(`echo mine >${disk}/notes.txt`);
  await gateway.ok(`/sources/${id}`, { method: 'PATCH', json: { bitrate: 500_000 } });
  const [startMs] = await record(gateway, id, 1);
  await until('the first file to go', async () => (await spansOf(gateway, id))[0]?.[0] > startMs, 28_000);
  expect([(await spansOf(gateway, id)).length, await inside(`cat ${disk}/notes.txt`)]).toEqual([1, 'mine\n']);
});

test('a disk that hangs holds up no viewer and no token, and loses nothing that fits the queue', async () => {
  const host = await newHost();
  const library = `${host.folder}/slow-disk.so`;
  await run('cc', ['-shared', '-fPIC', '-o', library, 'test/support/devices/slow-disk.c']);
  const env = {
    ...host.env,
    LD_PRELOAD: library,
    DISK_FOLDER: host.folder,
    DISK_PATH: '/recordings/',
    UV_USE_IO_URING: '0',
  };
  const gateway = closeAfterTest(await startGateway(env, ON_HOST));
  const world = { host, gateway };
  const ids = [];
  while (ids.length < 5) ids.push((await plugIn(world, { fps: 10 })).id);
  await Promise.all(ids.map((id) => record(gateway, id, 0.5)));

  writeFileSync(`${host.folder}/busy`, '');
  await expectTrouble(gateway, ids[0], 'too slow');
  rmSync(`${host.folder}/busy`);
  await expectRecovery(world, ids[0]);
  for (const id of ids) expect(await spansOf(gateway, id)).toHaveLength(1);

  // A stop does not wait for such a disk.
  writeFileSync(`${host.folder}/busy`, '');
  expect(await gateway.close()).toBe(0);
});

test('when the clock steps, a new file has the new time, and none is overwritten or expires', async () => {
  const host = await newHost();
  const stepFile = `${host.folder}/step`;
  const env = { ...host.env, NODE_OPTIONS: '--require ./test/support/clock-step.cjs', CLOCK_STEP_FILE: stepFile };
  const gateway = closeAfterTest(await startGateway(env, ON_HOST));
  const { id } = await plugIn({ host, gateway });
  await record(gateway, id, 0.5);
  const YEAR_MS = 365 * 86_400_000;
  for (const [count, stepMs] of [
    [2, YEAR_MS],
    [3, -YEAR_MS - 3_600_000],
  ]) {
    writeFileSync(stepFile, String(stepMs));
    process.kill(gateway.program.pid, 'SIGUSR2');
    await until('a span at the new time', async () => (await spansOf(gateway, id)).length === count);
  }
  const hoursFromNow = (await spansOf(gateway, id)).map(([startMs]) =>
    Math.abs(Math.round((startMs - Date.now()) / 3_600_000)),
  );
  expect(hoursFromNow).toEqual([1, 0, 365 * 24]);
  await gateway.close();
  expectToDecode(...filesIn(`${host.env.XDG_STATE_HOME}/pipeglass/recordings`));
});
