import { setFlagsFromString } from 'node:v8';

const FLAGS = [
  // Loading the modules, or a rush of viewers, would grow the young generation by 30 MB that is never given back.
  '--semi-space-growth-factor=1',
  // V8 collects up to three times whenever a heap has grown and then calmed down. The first frees nearly all.
  '--memory-reducer-single-gc',
];

/** Sets V8's garbage collector for a small box. Call it again whenever a worker has started: V8 then forgets a flag. */
export function tuneGarbageCollector(): void {
  for (const flag of FLAGS) setFlagsFromString(flag);
}
