import { constants } from 'node:os';
import koffi from 'koffi';
import { declare, systemError } from './library.ts';

const flock = declare<(fd: number, operation: number) => number>('int flock(int, int)');
const EXCLUSIVE = 2;
const WITHOUT_WAITING = 4;

/**
 * Takes the lock, or returns false if another process has it. The lock lasts until the descriptor is closed or the
 * process dies.
 */
export function tryLock(fd: number): boolean {
  if (flock(fd, EXCLUSIVE | WITHOUT_WAITING) === 0) return true;
  const errno = koffi.errno();
  if (errno === constants.errno.EWOULDBLOCK) return false;
  throw systemError('cannot lock it', errno);
}
