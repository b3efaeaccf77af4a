import { declare } from './library.ts';

/**
 * Ends the process. Unlike `process.exit`, it does not wait for threads, one of which may be stuck in a library for
 * good.
 */
export const exitAtOnce = declare<(code: number) => never>('void _exit(int)');
