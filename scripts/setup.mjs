// Takes a checkout on a machine with only Node to a built gateway, skipping every step that is already done.
// It runs before npm has installed anything, hence plain JavaScript.
//   --test           also install what `npm test` needs
//   --peers, --image, --kernel, --arm64, --fuzz   also install what the tests of that name need
//   --only-system    stop after the system packages
//   --only-package   build only what goes into the npm package, which needs no system package
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { buildJavaScript, buildNative, installDependencies } from './setup/build.mjs';
import { assertSupportedNode } from './setup/supported-node.mjs';
import { assertRecentLibraries, installSystemPackages } from './setup/system-packages.mjs';

/** @param {string[]} flags */
function setUp(flags) {
  if (flags.includes('--only-package')) {
    // npm runs this at the end of its own install, whose result must stay.
    if (!existsSync('node_modules/.bin/vite')) installDependencies();
    return buildJavaScript();
  }
  installSystemPackages(flags);
  assertRecentLibraries();
  if (flags.includes('--only-system')) return;
  installDependencies();
  buildNative();
  buildJavaScript();
}

try {
  assertSupportedNode();
  process.chdir(fileURLToPath(new URL('..', import.meta.url)));
  setUp(process.argv);
} catch (error) {
  console.error(`pipeglass: ${error instanceof Error ? error.message : error}`);
  process.exit(1);
}
