// The file operations for the state folder. Each one survives a crash or a power cut. Writing happens off the main
// thread, because an SD card can take seconds to sync, and packets must not wait for that.
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { type FileHandle, mkdir, open } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { codeOf, messageOf, Refusal } from '../base/errors.ts';
import { SerialQueue } from '../base/serial-queue.ts';

/** At most this many changes wait for the disk. */
export const MAX_WAITING_CHANGES = 256;

/** All writes and deletions go through this queue, so the files change in the order in which the code asked. */
export const diskQueue = new SerialQueue(MAX_WAITING_CHANGES);

/** Opens a file for `use`, and syncs it to disk afterwards. */
export async function withFile(path: string, flags: string, use?: (file: FileHandle) => Promise<void>): Promise<void> {
  const file = await open(path, flags, 0o600);
  try {
    await use?.(file);
    await file.sync();
  } finally {
    await file.close();
  }
}

export const syncFolder = (folder: string): Promise<void> => withFile(folder, 'r');

/** Makes a folder and syncs its parent. Without that sync, a power cut could lose the folder. */
export async function makeFolder(folder: string): Promise<void> {
  const first = await mkdir(folder, { recursive: true, mode: 0o700 });
  for (let made = folder; first && made.length >= first.length; made = dirname(made)) await syncFolder(dirname(made));
}

/** Removes the files that were being written when a gateway was killed. Call it only while the folder is locked. */
export function removeUnfinished(folder: string): void {
  try {
    for (const name of readdirSync(folder)) if (/\.jsonl?\.new$/.test(name)) rmSync(join(folder, name));
  } catch (error) {
    // The folder may be missing or read-only. Such a file does no harm, so that must not stop the start.
    if (codeOf(error) === undefined) throw error;
  }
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
