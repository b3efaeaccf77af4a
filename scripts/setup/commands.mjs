import { spawnSync } from 'node:child_process';

/**
 * Runs a command in view of the user and throws if it fails. Standard output is left to the caller's own result.
 * @param {string[]} commandLine
 */
export function run([command = '', ...args]) {
  const { status, error } = spawnSync(command, args, { stdio: ['inherit', 2, 2] });
  if (status !== 0) {
    throw new Error(`\`${[command, ...args].join(' ')}\` failed: ${error?.message ?? 'its output above says why'}`);
  }
}

/**
 * What a shell snippet prints, or undefined if it fails.
 * @param {string} script
 */
export function outputOf(script) {
  const { status, stdout } = spawnSync('/bin/sh', ['-c', script], { encoding: 'utf8' });
  return status === 0 ? stdout : undefined;
}
