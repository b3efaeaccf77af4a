import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { returnFreeMemory } from '../../native/memory.ts';

/** Fewer bytes of buffers than this are not worth a collection. */
const WORTH_COLLECTING_BYTES = 8e6;

/**
 * Returns to the system what streams that have ended were using. It holds up this thread for some tens of milliseconds.
 * V8 would keep their dead frames until the heap is busy again, and the allocator would keep them after that.
 */
export function shrinkMemory(): void {
  if (process.memoryUsage().external > WORTH_COLLECTING_BYTES) {
    // Only a context that is made after this flag is set has the function.
    setFlagsFromString('--expose-gc');
    const collect: () => void = runInNewContext('gc');
    // Dead buffers are freed on another thread, which the next collection waits for.
    collect();
    collect();
  }
  returnFreeMemory();
}
