import { mkdirSync } from 'node:fs';
import { BIN } from './gateway.ts';
import { closeAfterTest, start, withOwnDevices } from './processes.ts';

/** Runs `doctor` with a /dev of the test's own. Returns its exit code, and what is not ok as `level check: message; fix`. */
export async function doctor({ env, folder }, args = [], before = []) {
  mkdirSync(`${folder}/dev`, { recursive: true });
  const program = closeAfterTest(
    start(...withOwnDevices(`${folder}/dev`, ...before, 'node', BIN, 'doctor', '--json', ...args), env),
  );
  const exitCode = await program.exited;
  const lines = JSON.parse(program.stdout).findings.map(
    ({ level, check, message, fix }) => `${level} ${check}: ${message}; ${fix}`,
  );
  return { exitCode, report: lines.join('\n') };
}
