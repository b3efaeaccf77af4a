import { createHash } from 'node:crypto';
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { outputOf, run } from './commands.mjs';

/**
 * @param {string} path a file or a folder
 * @returns {string[]}
 */
function filesUnder(path) {
  if (!statSync(path).isDirectory()) return [path];
  return readdirSync(path)
    .filter((name) => name !== 'build')
    .flatMap((name) => filesUnder(`${path}/${name}`));
}

/**
 * Runs `build` unless `folder` was made from the same inputs. The stamp lives in the folder, so it goes with it.
 * @param {{ notice: string, folder: string, inputs: string[], salt?: string }} step
 * @param {() => void} build
 */
function whenOutdated({ notice, folder, inputs, salt = '' }, build) {
  const hash = createHash('sha256').update(salt);
  for (const file of inputs.flatMap(filesUnder)) hash.update(file).update(readFileSync(file));
  const [stamp, digest] = [`${folder}/.built-from`, hash.digest('hex')];
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  console.log(notice);
  rmSync(folder, { recursive: true, force: true });
  build();
  writeFileSync(stamp, digest);
}

export function buildProject() {
  whenOutdated({ notice: 'Installing npm dependencies', folder: 'node_modules', inputs: ['package-lock.json'] }, () =>
    run(['npm', 'ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']),
  );
  whenOutdated(
    {
      notice: 'Building the native library',
      folder: 'native/build',
      inputs: ['native/Makefile', 'native/src'],
      // A system upgrade changes sonames, which the library must follow.
      salt: outputOf(
        'pkg-config --modversion libpipewire-0.3 libavcodec libsrtp2 libcrypto opus; pkg-config --modversion x264 || true',
      ),
    },
    () => run(['make', '--silent', '-C', 'native']),
  );
  whenOutdated(
    {
      notice: 'Building the server and the dashboard',
      folder: 'dist',
      inputs: ['server', 'shared', 'native', 'web', 'tsconfig.json', 'package-lock.json'],
    },
    () => {
      run(['node_modules/.bin/tsc', '--noCheck']);
      for (const mode of ['production', 'player'])
        run(['node_modules/.bin/vite', 'build', 'web', '--mode', mode, '--logLevel', 'warn']);
      chmodSync('dist/server/cli/main.js', 0o755);
    },
  );
}
