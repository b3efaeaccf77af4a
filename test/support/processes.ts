import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { expect, onTestFinished } from 'vitest';

/** An emulated machine is this many times slower. */
const SLOWNESS = Number(process.env.PIPEGLASS_TEST_SLOWNESS ?? 1);

/**
 * Resolves with the first truthy result of `probe`. If `probe` throws, this rejects at once, so a failed assertion is
 * never tried again. Wait here for a condition, and assert afterwards.
 */
export async function until(what, probe, timeout = 15_000) {
  const deadline = performance.now() + timeout * SLOWNESS;
  for (;;) {
    const result = await probe();
    if (result) return result;
    if (performance.now() > deadline) throw new Error(`timed out waiting for ${what}`);
    await sleep(25 * SLOWNESS);
  }
}

/** Tries an action until it does not throw, such as a request to a server that is still starting. */
export async function untilItWorks(what, action, timeout) {
  let lastError = null;
  const attempt = () =>
    action().then(
      (result) => [result],
      (error) => {
        lastError = error;
      },
    );
  const [result] = await until(what, attempt, timeout).catch(({ message }) => {
    throw new Error(`${message}: ${lastError?.message}`);
  });
  return result;
}

/** Closes the resource when the current test ends. */
export function closeAfterTest(resource) {
  onTestFinished(async () => {
    await resource.close();
  });
  return resource;
}

export function temporaryFolder() {
  const path = mkdtempSync(join(tmpdir(), 'pg-test-'));
  return { path, close: () => rmSync(path, { recursive: true, force: true, maxRetries: 5 }) };
}

/** Starts a program that dies with the test run. */
export function start(command, args, env = process.env) {
  const child = spawn('setpriv', ['--pdeathsig', 'KILL', command, ...args], { env, stdio: ['ignore', 'pipe', 'pipe'] });
  const program = {
    pid: child.pid,
    stdout: '',
    stderr: '',
    hasEnded: false,
    signal: null,
    exited: once(child, 'close').then(([code, signal]) => {
      program.hasEnded = true;
      program.signal = signal;
      return code;
    }),
    close(signal = 'SIGKILL') {
      child.kill(signal);
      return program.exited;
    },
  };
  for (const name of ['stdout', 'stderr']) {
    child[name].on('data', (text) => {
      program[name] += text;
    });
  }
  return program;
}

export const run = async (command, args, options = {}) =>
  (await promisify(execFile)(command, args, { maxBuffer: 1 << 28, timeout: 30_000 * SLOWNESS, ...options })).stdout;

function statOf(pid) {
  try {
    const [, name, state, parent] = readFileSync(`/proc/${pid}/stat`, 'utf8').match(/\((.*)\) (\S) (\d+)/s);
    return { pid: Number(pid), name, state, parent: Number(parent) };
  } catch {
    return undefined; // it has ended
  }
}

export const isRunning = (pid) => (statOf(pid)?.state ?? 'Z') !== 'Z';

export const childrenOf = (pid) =>
  readdirSync('/proc')
    .map(statOf)
    .filter((stat) => stat?.parent === pid && stat.state !== 'Z');

/** A failure says why in one line, and prints nothing else. */
export async function expectOneLine(program, pattern, exitCode = 1) {
  expect(await closeAfterTest(program).exited).toBe(exitCode);
  expect(program.stderr).toMatch(/^pipeglass: [^\n]+\n$/);
  expect(program.stderr).toMatch(pattern);
  expect(program.stdout).toBe('');
}

/** A command and its arguments, changed so that it sees `folder` as /dev and, even as root, obeys the modes there. */
export function withOwnDevices(folder, ...command) {
  const script = `for name in null zero urandom; do touch "$0/$name"; mount --bind /dev/$name "$0/$name"; done
    mount --rbind "$0" /dev
    [ "$(id -u)" != 0 ] || set -- setpriv --bounding-set -dac_override,-dac_read_search --inh-caps -all "$@"
    exec "$@"`;
  return ['unshare', ['--mount', 'sh', '-ec', script, folder, ...command]];
}
