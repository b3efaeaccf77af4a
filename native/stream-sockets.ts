// Lets the main thread disconnect the PipeWire streams of a worker that has hung or died.
import { declare } from './library.ts';

const shutdown = declare<(fd: number, how: number) => number>('int shutdown(int, int)');
const eventfd = declare<(count: number, flags: number) => number>('int eventfd(uint32_t, int)');
const replace = declare<(from: number, to: number, flags: number) => number>('int dup3(int, int, int)');
const close = declare<(fd: number) => number>('int close(int)');
const BOTH_WAYS = 2;
const CLOSE_ON_EXEC = 0x80000;

/** A table has room for this many streams. A mix of sound has up to 32. */
const SLOTS = 40;
const FREE = 0;
const CUT = -1;

/**
 * Makes a table in shared memory. It holds the streams' sockets, followed by their loops' descriptors. The thread that
 * takes a socket out owns both descriptors, so a number that has been reused is never touched.
 */
export const newSocketTable = (): Int32Array => new Int32Array(new SharedArrayBuffer(2 * 4 * SLOTS));

let ofThisThread = newSocketTable();

export function useSocketTable(socketTable: Int32Array): void {
  ofThisThread = socketTable;
}

/**
 * Enters a stream in this thread's table, and returns a function that takes it out. That function returns false if the
 * stream has been disconnected, and the stream must then be left alone.
 */
export function registerSocket(socket: number, loop: number): () => boolean {
  const slot = ofThisThread.subarray(0, SLOTS).indexOf(FREE);
  if (slot < 0) return () => true;
  Atomics.store(ofThisThread, SLOTS + slot, loop);
  Atomics.store(ofThisThread, slot, socket);
  return () => Atomics.exchange(ofThisThread, slot, FREE) !== CUT;
}

/**
 * Disconnects every stream in the table, so that the daemon frees their devices. Their loops are silenced too, because
 * koffi aborts if it must wake a terminated thread.
 */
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
