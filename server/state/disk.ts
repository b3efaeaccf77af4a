// The file operations for the state folder. Each one survives a crash or a power cut.
import { closeSync, fsyncSync, mkdirSync, openSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf, messageOf, Refusal } from '../base/errors.ts';

/** Opens a file for `use`, and syncs it to disk afterwards. */
export function withFile(path: string, flags: string, use: (fd: number) => void): void {
  const fd = openSync(path, flags, 0o600);
  try {
    use(fd);
    fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
}

export const syncFolder = (folder: string): void => withFile(folder, 'r', () => {});

/** Makes a folder and syncs its parent. Without that sync, a power cut could lose the folder. */
export function makeFolder(folder: string): void {
  const first = mkdirSync(folder, { recursive: true, mode: 0o700 });
  for (let made = folder; first && made.length >= first.length; made = dirname(made)) syncFolder(dirname(made));
}

export function unusable(cause: unknown): Refusal {
  const fix = codeOf(cause) === 'ENOSPC' ? 'free some space' : 'choose another with --state-dir';
  return new Refusal('not-stored', `cannot use the state folder (${messageOf(cause)}): ${fix}`, { cause });
}

/** Returns the file's text, or undefined if there is no such file. */
export function readText(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch (cause) {
    if (codeOf(cause) === 'ENOENT') return undefined;
    throw unusable(cause);
  }
}

export function parseOrUndefined(text: string): Record<string, unknown> | undefined {
  try {
    return JSON.parse(text) ?? undefined;
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    return undefined;
  }
}
