import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { returnFreeMemory } from '../../native/memory.ts';

/** Loading the modules, or a rush of viewers, would grow the young generation by 30 MB that is never given back. */
const SMALL_YOUNG_GENERATION = '--semi-space-growth-factor=1';

/**
 * The flags by Node's major version. V8 prints an error for a flag that it does not know, so other versions get none.
 * The second has V8 collect only once when a heap has grown and then calmed down. That frees nearly all.
 */
const FLAGS: Record<number, string[]> = {
  20: [SMALL_YOUNG_GENERATION, '--memory-reducer-single-gc'],
  22: [SMALL_YOUNG_GENERATION, '--memory-reducer-gc-count=1'],
  24: [SMALL_YOUNG_GENERATION, '--memory-reducer-gc-count=1'],
};

/** Sets V8's garbage collector for a small box. Call it again whenever a worker has started: V8 then forgets a flag. */
export function tuneGarbageCollector(): void {
  for (const flag of FLAGS[Number.parseInt(process.versions.node, 10)] ?? []) setFlagsFromString(flag);
}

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
