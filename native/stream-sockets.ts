// Lets one thread cut off the streams of another that no longer runs.
import { declare } from './library.ts';

const shutdown = declare<(fd: number, how: number) => number>('int shutdown(int, int)');
const eventfd = declare<(count: number, flags: number) => number>('int eventfd(uint32_t, int)');
const replace = declare<(from: number, to: number, flags: number) => number>('int dup3(int, int, int)');
const close = declare<(fd: number) => number>('int close(int)');
const [BOTH_WAYS, CLOSE_ON_EXEC] = [2, 0x80000];

/** A mix of sound has up to 32 streams. */
const SLOTS = 40;
const [FREE, CUT] = [0, -1];

/** Streams' sockets, and then their loops' descriptors. Who takes a socket out owns both, so no reused number is hit. */
export const newSocketTable = (): Int32Array => new Int32Array(new SharedArrayBuffer(2 * 4 * SLOTS));

let ofThisThread = newSocketTable();

export function useSocketTable(socketTable: Int32Array): void {
  ofThisThread = socketTable;
}

/** Returns what takes it back. That gives false if it has been cut, and then the stream must be left as it is. */
export function registerSocket(socket: number, loop: number): () => boolean {
  const slot = ofThisThread.subarray(0, SLOTS).indexOf(FREE);
  if (slot < 0) return () => true;
  Atomics.store(ofThisThread, SLOTS + slot, loop);
  Atomics.store(ofThisThread, slot, socket);
  return () => Atomics.exchange(ofThisThread, slot, FREE) !== CUT;
}

/** The daemon frees the devices. The loops fall silent, since koffi aborts if it must wake a terminated thread. */
export function disconnectAll(socketTable: Int32Array): void {
  for (let slot = 0; slot < SLOTS; slot++) {
    const socket = Atomics.exchange(socketTable, slot, CUT);
    if (socket <= FREE) continue;
    const silent = eventfd(0, CLOSE_ON_EXEC);
    replace(silent, Atomics.load(socketTable, SLOTS + slot), CLOSE_ON_EXEC);
    close(silent);
    shutdown(socket, BOTH_WAYS);
  }
}
