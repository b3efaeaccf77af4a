import { createRequire } from 'node:module';
import { dirname } from 'node:path';

const require = createRequire(import.meta.url);

export const { version, description }: { version: string; description: string } = require('#package');

export const projectRoot = dirname(require.resolve('#package'));
