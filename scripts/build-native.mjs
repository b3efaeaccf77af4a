// For an installed package: prints the folder of the native library, which it builds if need be, or why it cannot.
import { fileURLToPath } from 'node:url';
import { buildNative, nativeStep } from './setup/build.mjs';
import { cachedBuild } from './setup/cache.mjs';
import { assertRecentLibraries, assertSystemPackages } from './setup/system-packages.mjs';

try {
  process.chdir(fileURLToPath(new URL('..', import.meta.url)));
  const folder = cachedBuild(nativeStep(), () => {
    assertSystemPackages();
    assertRecentLibraries();
    buildNative();
  });
  console.log(`${folder}/native/build`);
} catch (error) {
  console.log(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}
