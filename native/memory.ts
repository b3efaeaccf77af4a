import { declare, provides } from './library.ts';

const trim = declare<(keptBytes: number) => number>('int malloc_trim(size_t)');

/**
 * Returns freed memory to the system. glibc would otherwise keep what an ended thread has freed, which is tens of
 * megabytes for an encoder.
 */
export function returnFreeMemory(): void {
  // musl has no such function, and needs none.
  if (provides('malloc_trim')) trim(0);
}
