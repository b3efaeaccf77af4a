import { closeSync, readdirSync, readlinkSync } from 'node:fs';
import { allowOnly, dieWithParent } from '../../../native/seccomp.ts';
import { codeOf } from '../../base/errors.ts';

/**
 * All that Node and a decoder need once they are loaded. None of these opens a file or a socket, starts a program or a
 * thread, or touches another process.
 */
const SYSTEM_CALLS = `
  read write close
  mmap munmap mremap mprotect madvise brk pkey_mprotect membarrier
  futex sched_yield sched_getaffinity epoll_wait epoll_pwait rseq set_robust_list
  clock_gettime clock_getres clock_nanosleep gettimeofday getrandom getpid gettid
  rt_sigaction rt_sigprocmask rt_sigreturn sigaltstack restart_syscall exit exit_group`
  .trim()
  .split(/\s+/);

const LAST_STANDARD_FD = 2;
/** Node's own event loop has only descriptors of these kinds, and /dev/null in reserve. */
const OF_NODE = /^(anon_inode:\[event(poll|fd)\]|anon_inode:\[io_uring\]|pipe:|\/dev\/null$)/;

/** A library of the gateway's may have opened a file or a socket without close-on-exec. */
function closeInherited(): void {
  for (const fd of readdirSync('/proc/self/fd').map(Number)) {
    try {
      if (fd > LAST_STANDARD_FD && !OF_NODE.test(readlinkSync(`/proc/self/fd/${fd}`))) closeSync(fd);
    } catch (error) {
      // The listing had a descriptor of its own, which has gone.
      if (codeOf(error) !== 'ENOENT') throw error;
    }
  }
}

/** Leaves this process nothing but its memory and its standard streams. Load every library before, and use no event loop after. */
export function confine(): void {
  dieWithParent();
  closeInherited();
  allowOnly(SYSTEM_CALLS);
}
