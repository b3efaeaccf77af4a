// Builds the project, and copies the client and the player into packages/client. npm runs this before it packs that.
import { execFileSync } from 'node:child_process';
import { cpSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const PACKAGE = 'packages/client';
const PARTS = [
  'LICENSE',
  'dist/shared',
  'dist/server/client.js',
  'dist/server/client.d.ts',
  'dist/web/pipeglass-player.js',
  'dist/web/pipeglass-player.d.ts',
  'dist/web/player/api.d.ts',
];

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
execFileSync(process.execPath, ['scripts/setup.mjs', '--only-package'], { stdio: ['ignore', 2, 2] });
rmSync(`${PACKAGE}/dist`, { recursive: true, force: true });
for (const part of PARTS) cpSync(part, `${PACKAGE}/${part}`, { recursive: true });
