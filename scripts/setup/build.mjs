// The steps of a build, in the current folder.
import { chmodSync, cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { outputOf, run } from './commands.mjs';
import { digestOf } from './digest.mjs';

/** These are for the project itself, whatever npm was told by a command that runs us. */
const NPM_FLAGS = ['--ignore-scripts', '--no-audit', '--no-fund', '--global=false', '--dry-run=false', '--prefix=.'];

export const JAVASCRIPT = {
  notice: 'Building the server and the dashboard',
  inputs: ['server', 'shared', 'native', 'web', 'scripts/setup', 'tsconfig.json', 'package.json', 'package-lock.json'],
};

export const nativeStep = () => ({
  notice: 'Building the native library',
  inputs: ['native/Makefile', 'native/src'],
  // A system upgrade changes sonames, which the library must follow.
  salt: outputOf(
    'uname -m; pkg-config --modversion libpipewire-0.3 libavcodec libsrtp2 libssl opus; pkg-config --modversion x264 || true',
  ),
});

/**
 * Runs `build` unless `folder` was made from the same inputs. The stamp lives in the folder, so it goes with it.
 * @param {string} folder
 * @param {import('./digest.mjs').Step} step
 * @param {() => void} build
 */
function whenOutdated(folder, step, build) {
  const stamp = `${folder}/.built-from`;
  const digest = digestOf(step);
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  console.error(step.notice);
  rmSync(folder, { recursive: true, force: true });
  build();
  writeFileSync(stamp, digest);
}

/** npm leaves the lockfile out of a package. */
export function installDependencies() {
  whenOutdated('node_modules', { notice: 'Installing npm dependencies', inputs: ['package-lock.json'] }, () =>
    run(['npm', existsSync('package-lock.json') ? 'ci' : 'install', '--include=dev', ...NPM_FLAGS]),
  );
}

export const dropBuildTools = () => run(['npm', 'prune', '--omit=dev', ...NPM_FLAGS]);

export const buildNative = () =>
  whenOutdated('native/build', nativeStep(), () => run(['make', '--silent', '-C', 'native']));

export function buildJavaScript() {
  whenOutdated('dist', JAVASCRIPT, () => {
    run(['node_modules/.bin/tsc', '--noCheck']);
    for (const name of ['typebox', 'server'])
      run(['node_modules/.bin/vite', 'build', '--config', `scripts/setup/${name}.config.mjs`, '--logLevel', 'warn']);
    for (const mode of ['production', 'player'])
      run(['node_modules/.bin/vite', 'build', 'web', '--mode', mode, '--logLevel', 'warn']);
    cpSync('web/player/api.ts', 'dist/web/player/api.d.ts');
    cpSync('web/pipeglass-player.d.ts', 'dist/web/pipeglass-player.d.ts');
    chmodSync('dist/server/cli/main.js', 0o755);
  });
}
