import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot } from './project.ts';

/**
 * Builds the native library into the user's cache, if the package has none. An installed package has only the C source,
 * in a folder that its user may not be able to write. An environment variable then tells every thread where the library
 * is.
 */
export function provideNativeLibrary(): void {
  const script = join(projectRoot, 'scripts/build-native.mjs');
  if (process.env.PIPEGLASS_NATIVE_DIR || existsSync(join(projectRoot, 'native/build')) || !existsSync(script)) return;
  const { status, stdout } = spawnSync(process.execPath, [script], {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  if (status !== 0) throw new Error(stdout.trim() || 'the native library could not be built');
  process.env.PIPEGLASS_NATIVE_DIR = stdout.trim();
}
