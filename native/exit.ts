import { declare } from './library.ts';

/** Unlike `process.exit`, it does not wait for threads, of which one may be stuck in a library for good. */
export const exitAtOnce = declare<(code: number) => never>('void _exit(int)');
