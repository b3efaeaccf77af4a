import { closeSync, openSync, readdirSync } from 'node:fs';
import { tryLock } from '../../native/lock.ts';
import { diskQueue, makeFolder, removeUnfinished, unusable } from './disk.ts';

/**
 * Locks the state folder against a second gateway, which would go on honouring tokens that this one revokes. The lock
 * is released only after the last change has reached the disk. `isNew` says whether the folder held no state.
 */
export async function lockStateFolder(folder: string): Promise<{ isNew: boolean; close(): Promise<void> }> {
  let fd: number | undefined;
  const close = async () => {
    await diskQueue.drained();
    if (fd !== undefined) closeSync(fd);
    fd = undefined;
  };
  try {
    await makeFolder(folder);
    fd = openSync(folder, 'r');
    if (tryLock(fd)) {
      removeUnfinished(folder);
      return { isNew: readdirSync(folder).every((name) => name === 'lost+found' || name.startsWith('.')), close };
    }
  } catch (cause) {
    await close();
    throw unusable(cause);
  }
  await close();
  throw new Error(`another Pipeglass is using ${folder}: stop it, or choose another --state-dir`);
}
