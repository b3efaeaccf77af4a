import { closeSync, openSync } from 'node:fs';
import { tryLock } from '../../native/lock.ts';
import { makeFolder, unusable } from './disk.ts';

/** Locks the state folder against a second gateway, which would go on honouring tokens that this one revokes. */
export function lockStateFolder(folder: string): { close(): void } {
  let fd: number | undefined;
  const close = () => {
    if (fd !== undefined) closeSync(fd);
    fd = undefined;
  };
  try {
    makeFolder(folder);
    fd = openSync(folder, 'r');
    if (tryLock(fd)) return { close };
  } catch (cause) {
    close();
    throw unusable(cause);
  }
  close();
  throw new Error(`another Pipeglass is using ${folder}: stop it, or choose another --state-dir`);
}
