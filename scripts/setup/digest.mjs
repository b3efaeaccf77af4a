import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';

/**
 * @param {string} path a file or a folder
 * @returns {string[]}
 */
export function filesUnder(path) {
  if (!existsSync(path)) return [];
  if (!statSync(path).isDirectory()) return [path];
  return readdirSync(path)
    .filter((name) => name !== 'build')
    .flatMap((name) => filesUnder(`${path}/${name}`));
}

/**
 * @typedef {{ notice: string, inputs: string[], salt?: string }} Step what a build is made from
 * @param {Step} step
 */
export function digestOf({ inputs, salt = '' }) {
  const hash = createHash('sha256').update(salt);
  for (const file of inputs.flatMap(filesUnder)) hash.update(file).update(readFileSync(file));
  return hash.digest('hex');
}
