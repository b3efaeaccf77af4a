import { createRequire } from 'node:module';
import { dirname } from 'node:path';

const require = createRequire(import.meta.url);

const manifest: { version: string; description: string } = require('#package');

export const version = manifest.version;
export const description = manifest.description;

export const projectRoot = dirname(require.resolve('#package'));
