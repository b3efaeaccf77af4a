import { setFlagsFromString } from 'node:v8';

/** Loading the modules, or a rush of viewers, would grow the young generation by 30 MB that is never given back. */
const SMALL_YOUNG_GENERATION = '--semi-space-growth-factor=1';

/**
 * V8 counts dead frames against the heap's limit until it next collects the young generation. With the usual limit, a
 * stream of some Mbit/s would set off a full collection every few seconds.
 */
const ROOM_FOR_FRAMES = '--heap-growing-percent=100';

/** V8 collects only once when a heap has grown and then calmed down. That frees nearly all. */
const ONE_IDLE_COLLECTION = { node20: '--memory-reducer-single-gc', later: '--memory-reducer-gc-count=1' };

/** The flags by Node's major version. V8 prints an error for a flag that it does not know, so other versions get none. */
const FLAGS: Record<number, string[]> = {
  20: [SMALL_YOUNG_GENERATION, ROOM_FOR_FRAMES, ONE_IDLE_COLLECTION.node20],
  22: [SMALL_YOUNG_GENERATION, ROOM_FOR_FRAMES, ONE_IDLE_COLLECTION.later],
  24: [SMALL_YOUNG_GENERATION, ROOM_FOR_FRAMES, ONE_IDLE_COLLECTION.later],
};

/** Sets V8 up for a small box. Call it again whenever a worker has started: V8 then forgets a flag. */
export function tuneV8(): void {
  for (const flag of FLAGS[Number.parseInt(process.versions.node, 10)] ?? []) setFlagsFromString(flag);
}
