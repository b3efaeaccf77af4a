import { declare } from './library.ts';

const connect = declare<(path: string) => number>('int pg_unix_connect(const char *)');

/** A descriptor that the caller owns, or undefined if nothing listens. `@name` is an abstract socket. */
export function connectUnix(path: string): number | undefined {
  const fd = connect(path);
  return fd < 0 ? undefined : fd;
}
