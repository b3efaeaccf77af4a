// Confines a process with the system's libseccomp. Only a publisher's decoder loads it.
import { constants } from 'node:os';
import koffi from 'koffi';
import { declare, type Pointer, systemError } from './library.ts';

const LIBRARY = 'libseccomp.so.2';
/** These constants are from seccomp.h and sys/prctl.h. */
const ACTION = { allow: 0x7fff0000, fail: 0x00050000 };
const ALL_THREADS = 4;
const PR_SET_PDEATHSIG = 1;

const prctl = declare<(option: number, value: number) => number>('int prctl(int, unsigned long)');
const exit = declare<(code: number) => void>('void _exit(int)');

/** Has the kernel kill this process when the thread that started it ends. */
export const dieWithParent = (): void => void prctl(PR_SET_PDEATHSIG, constants.signals.SIGKILL);

/** Ends this process. Node's own way out needs calls that a confined process lacks, and would crash. */
export const exitAtOnce = (code: number): void => void exit(code);

function check(result: number): void {
  if (result < 0) throw systemError('cannot set up a seccomp filter', result);
}

/**
 * From now on, every system call but these fails with EPERM, in every thread, and nothing can undo that. A name that
 * this architecture lacks is left out.
 */
export function allowOnly(systemCalls: readonly string[]): void {
  const library = koffi.load(LIBRARY);
  const numberOf = library.func('int seccomp_syscall_resolve_name(const char *)');
  const addRule = library.func('int seccomp_rule_add_array(void *, uint32_t, int, unsigned int, void *)');
  const filter: Pointer | null = library.func('void *seccomp_init(uint32_t)')(ACTION.fail | constants.errno.EPERM);
  if (!filter) throw new Error('cannot set up a seccomp filter');
  check(library.func('int seccomp_attr_set(void *, int, uint32_t)')(filter, ALL_THREADS, 1));
  for (const name of systemCalls) {
    const number: number = numberOf(name);
    if (number >= 0) check(addRule(filter, ACTION.allow, number, 0, null));
  }
  check(library.func('int seccomp_load(void *)')(filter));
}
