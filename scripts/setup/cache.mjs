// An installed package's folder may belong to root, so what it lacks is built in the user's cache.
import { cpSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { digestOf, filesUnder } from './digest.mjs';

/** @param {string} cache */
function workFolderIn(cache) {
  try {
    mkdirSync(cache, { recursive: true, mode: 0o700 });
    return mkdtempSync(join(cache, 'partial-'));
  } catch (cause) {
    throw new Error(
      `the first start builds in ${cache}, which cannot be written: set XDG_CACHE_HOME to a folder that can`,
      { cause },
    );
  }
}

/**
 * Returns a folder in which `build` has run on a copy of the step's inputs from the current folder. It appears whole
 * or not at all, so two first starts do not disturb each other.
 * @param {import('./digest.mjs').Step} step
 * @param {() => void} build
 */
export function cachedBuild(step, build) {
  const cache = resolve(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'pipeglass');
  const folder = join(cache, digestOf(step).slice(0, 16));
  if (existsSync(folder)) return folder;
  const source = process.cwd();
  const work = workFolderIn(cache);
  try {
    for (const file of step.inputs.flatMap(filesUnder)) cpSync(file, join(work, file));
    process.chdir(work);
    build();
    renameSync(work, folder);
  } catch (error) {
    if (!existsSync(folder)) throw error;
  } finally {
    process.chdir(source);
    rmSync(work, { recursive: true, force: true });
  }
  return folder;
}
