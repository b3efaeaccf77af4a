import type { Socket } from 'node:net';
import { declare } from './library.ts';

const setOption = declare<(fd: number, level: number, name: number, value: Int32Array, size: number) => number>(
  'int setsockopt(int, int, int, void *, int)',
);
const IPPROTO_TCP = 6;
const TCP_NOTSENT_LOWAT = 25;

/** Keeps the kernel from queueing megabytes for a peer that does not read. What is in flight is not limited. */
export function limitUnsent(socket: Socket, bytes: number): void {
  // Node has no public way to get the descriptor. If this one is missing, a stalled reader merely has more to catch up
  // on.
  const fd = (socket as Socket & { _handle?: { fd?: number } })._handle?.fd ?? -1;
  if (fd >= 0) setOption(fd, IPPROTO_TCP, TCP_NOTSENT_LOWAT, Int32Array.of(bytes), 4);
}
