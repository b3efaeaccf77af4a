import { declare } from './library.ts';

const send = declare<
  (runs: Uint8Array, lengths: Uint16Array, count: number, data: Uint8Array, sizes: Uint16Array) => void
>('void pg_udp_send(void *, void *, int, void *, void *)');

/** The size of a `struct pg_path`. */
export const PATH_BYTES = 52;
/** A batch has at most this many datagrams. At 1,200 bytes each, they fit the 64 kB that one offloaded send may carry. */
export const MAX_BATCH = 48;
/** The queue is sent early when it reaches either bound. The first is PG_UDP_QUEUE in udp.c. */
const MOST = { datagrams: 128, bytes: 128 * 1024 };

/** Datagrams that lie back to back in `data`. */
export interface Batch {
  readonly data: Uint8Array;
  readonly sizes: Uint16Array;
  readonly count: number;
}

/**
 * Collects what one socket sends during a callback, and sends it with one system call as that callback ends. Going into
 * the kernel after each viewer of a crowd would push our own code out of the processor's caches each time.
 */
export class UdpQueue {
  /** Each batch has its path and its number of datagrams here. */
  readonly #paths = new Uint8Array(MOST.datagrams * PATH_BYTES);
  readonly #counts = new Uint16Array(MOST.datagrams);
  readonly #sizes = new Uint16Array(MOST.datagrams);
  readonly #data = new Uint8Array(MOST.bytes);
  #batches = 0;
  #datagrams = 0;
  #bytes = 0;
  #isScheduled = false;
  #isClosed = false;

  readonly #onCallbackEnd = () => {
    this.#isScheduled = false;
    this.#flush();
  };

  /** Copies the batch, so the caller may use its buffers again at once. */
  add(path: Uint8Array, { data, sizes, count }: Batch): void {
    if (this.#isClosed || count === 0) return;
    let bytes = 0;
    for (let index = 0; index < count; index++) bytes += sizes[index] ?? 0;
    if (count > MAX_BATCH || bytes > data.length) throw new RangeError('a batch exceeds its buffers');
    if (this.#datagrams + count > MOST.datagrams || this.#bytes + bytes > MOST.bytes) this.#flush();

    this.#data.set(data.subarray(0, bytes), this.#bytes);
    this.#bytes += bytes;
    for (let index = 0; index < count; index++) this.#sizes[this.#datagrams++] = sizes[index] ?? 0;
    this.#paths.set(path, this.#batches * PATH_BYTES);
    this.#counts[this.#batches++] = count;
    // `queueMicrotask` would do the same, but makes an async resource each time.
    if (!this.#isScheduled) void Promise.resolve().then(this.#onCallbackEnd);
    this.#isScheduled = true;
  }

  /** Sends what waits. Whatever is added later is dropped, because the descriptor may then be another's. */
  close(): void {
    this.#flush();
    this.#isClosed = true;
  }

  #flush(): void {
    if (this.#batches > 0) send(this.#paths, this.#counts, this.#batches, this.#data, this.#sizes);
    this.#batches = 0;
    this.#datagrams = 0;
    this.#bytes = 0;
  }
}
