import { execFileSync } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { resolve } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { VIDEO_ANSWER, videoOperation } from '../../../server/engine/sandbox/protocol.ts';
import { SandboxedDecoder } from '../../../server/engine/sandbox/sandboxed-decoder.ts';
import { h264Card } from '../../support/coded.ts';
import { childrenOf, closeAfterTest, temporaryFolder, until } from '../../support/processes.ts';

afterEach(() => vi.useRealTimers());

/** Makes each call as a decoder that has been taken over would, and prints its errno. All aim at the test's own things. */
const ATTEMPTS = `
  import { writeSync } from 'node:fs';
  import koffi from 'koffi';
  import { confine } from ${JSON.stringify(resolve('dist/server/engine/sandbox/confine.js'))};
  const libc = koffi.load('libc.so.6');
  const folder = process.argv[1];
  const calls = Object.entries({
    'int open(const char *, int)': [folder + '/secret', 0],
    'int unlink(const char *)': [folder + '/secret'],
    'int socket(int, int, int)': [2, 2, 0],
    'int socketpair(int, int, int, void *)': [1, 1, 0, Buffer.alloc(8)],
    'int execv(const char *, void *)': ['/bin/true', Buffer.alloc(8)],
    'int fork()': [],
    'int kill(int, int)': [process.ppid, 0],
    'long read(int, void *, size_t)': [40, Buffer.alloc(1), 1],
  }).map(([prototype, args]) => [libc.func(prototype), args]);
  const exit = libc.func('void _exit(int)');
  confine();
  writeSync(1, JSON.stringify(calls.map(([call, args]) => [call.info.name, call(...args) < 0 && koffi.errno()])));
  exit(0);`;

test('a confined process reaches no file, socket, program or other process, and keeps no inherited file', () => {
  const { path } = closeAfterTest(temporaryFolder());
  const fd = openSync(`${path}/secret`, 'w+');
  const stdio = ['ignore', 'pipe', 'inherit', ...Array(37).fill('ignore'), fd];
  const printed = execFileSync('node', ['--input-type=module', '-e', ATTEMPTS, path], { stdio });
  closeSync(fd);
  const [EPERM, EBADF] = [1, 9];
  const { read, ...others } = Object.fromEntries(JSON.parse(printed));
  expect([read, Object.values(others)]).toEqual([EBADF, Array(7).fill(EPERM)]);
});

test('a decoder says which frames are damaged, and one that hangs is ended', async () => {
  const onDeath = vi.fn();
  const before = childrenOf(process.pid).map(({ pid }) => pid);
  const decoder = closeAfterTest(new SandboxedDecoder({ kind: 'video', width: 320, height: 180 }, 320 * 270, onDeath));
  const decode = (frame, keyframe) =>
    new Promise((done) => decoder.request(videoOperation('h264', keyframe), frame, done));
  const [first, second] = h264Card({ frames: 2 });
  expect(await decode(first, true)).toBe(VIDEO_ANSWER.picture);
  expect(await decode(first.subarray(0, -200), true)).toBe(VIDEO_ANSWER.damaged);
  expect(await decode(second, false)).toBe(VIDEO_ANSWER.nothing);

  const { pid } = childrenOf(process.pid).find((child) => !before.includes(child.pid));
  process.kill(pid, 'SIGSTOP');
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  await Promise.resolve();
  void decode(first, true);
  vi.advanceTimersByTime(5000);
  vi.useRealTimers();
  expect(onDeath.mock.calls).toEqual([['it gave no answer within 5 s']]);
  await until('the process to end', () => !childrenOf(process.pid).some((child) => child.pid === pid));
});
