#!/usr/bin/env node
// The `pipeglass` command. Installed from git with scripts skipped, the package has no build, and makes one first.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { assertSupportedNode } from './setup/supported-node.mjs';

const MAIN = 'dist/server/cli/main.js';

async function builtRoot() {
  const root = fileURLToPath(new URL('..', import.meta.url));
  const cwd = process.cwd();
  if (existsSync(join(root, MAIN))) return root;
  const { buildJavaScript, dropBuildTools, installDependencies, JAVASCRIPT } = await import('./setup/build.mjs');
  const { cachedBuild } = await import('./setup/cache.mjs');
  process.chdir(root);
  const folder = cachedBuild({ ...JAVASCRIPT, inputs: [...JAVASCRIPT.inputs, 'scripts'] }, () => {
    installDependencies();
    buildJavaScript();
    dropBuildTools();
  });
  process.chdir(cwd);
  return folder;
}

try {
  assertSupportedNode();
  await import(pathToFileURL(join(await builtRoot(), MAIN)).href);
} catch (error) {
  console.error(`pipeglass: ${error instanceof Error ? error.message : error}`);
  process.exit(1);
}
