import { declare } from './library.ts';

const RLIMIT_NOFILE = 7;
const getLimit = declare<(resource: number, limits: BigUint64Array) => number>('int getrlimit(int, void *)');

/** Returns how many descriptors this process may have open. Unlike a look into /proc, this takes none. */
export function descriptorLimit(): number {
  const limits = new BigUint64Array(2);
  getLimit(RLIMIT_NOFILE, limits);
  return Number(limits[0]);
}
