import { declare, provides } from './library.ts';

const trim = declare<(keptBytes: number) => number>('int malloc_trim(size_t)');

/** glibc keeps what an ended thread has freed, tens of megabytes for an encoder, until it is told otherwise. */
export function returnFreeMemory(): void {
  // musl has no such function, and needs none.
  if (provides('malloc_trim')) trim(0);
}
