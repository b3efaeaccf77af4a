// Takes a checkout on a machine with only Node to a built gateway, skipping every step that is already done.
// --test also installs what tests and benchmarks need. It runs before npm has installed anything, hence plain JavaScript.
import { fileURLToPath } from 'node:url';
import { buildProject } from './setup/build.mjs';
import { assertRecentLibraries, installSystemPackages } from './setup/system-packages.mjs';

try {
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  if (major < 20 || (major === 20 && minor < 19)) {
    throw new Error(`Node ${process.versions.node} is too old: install Node 20.19 or later`);
  }
  process.chdir(fileURLToPath(new URL('..', import.meta.url)));
  installSystemPackages(process.argv);
  assertRecentLibraries();
  buildProject();
} catch (error) {
  console.error(`pipeglass: ${error instanceof Error ? error.message : error}`);
  process.exit(1);
}
