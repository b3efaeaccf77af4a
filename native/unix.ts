import { closeSync, writeSync } from 'node:fs';
import { constants } from 'node:os';
import { Duplex } from 'node:stream';
import { declare, systemError } from './library.ts';
import { watchReadable } from './poll.ts';

const connect = declare<(path: string) => number>('int pg_unix_connect(const char *)');
const receive = declare<(fd: number, data: Buffer, capacity: number, fds: Int32Array) => number>(
  'int pg_unix_receive(int, void *, int, void *)',
);

const MAX_FDS = 16;
const CHUNK_BYTES = 16 * 1024;
const MAX_UNREAD_BYTES = 1 << 20;

/** Returns a descriptor that the caller owns, or undefined if nothing listens. `@name` is an abstract socket. */
export function connectUnix(path: string): number | undefined {
  const fd = connect(path);
  return fd < 0 ? undefined : fd;
}

/** A connected socket that also receives descriptors. It owns `fd`, and every descriptor that is still in `fds`. */
export class FdSocket extends Duplex {
  /** The received descriptors, oldest first. Each is here by the time that the bytes it came with can be read. */
  readonly fds: number[] = [];

  readonly #fd: number;
  readonly #watcher: { close(): void };

  constructor(fd: number) {
    super();
    this.#fd = fd;
    this.#watcher = watchReadable(fd, () => this.#receive());
  }

  override _read(): void {}

  /** Writes straight to the kernel, whose buffer is the only queue. That suits small messages only. */
  override _write(bytes: Buffer, _: string, done: (error?: Error) => void): void {
    try {
      done(writeSync(this.#fd, bytes) < bytes.length ? new Error('the peer stopped reading') : undefined);
    } catch (error) {
      done(error as Error);
    }
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#watcher.close();
    for (const fd of [this.#fd, ...this.fds.splice(0)]) closeSync(fd);
    done(error);
  }

  #receive(): void {
    const bytes = Buffer.allocUnsafe(CHUNK_BYTES);
    const fds = new Int32Array(1 + MAX_FDS);
    const size = receive(this.#fd, bytes, bytes.length, fds);
    this.fds.push(...fds.subarray(1, 1 + (fds[0] ?? 0)));
    if (size === -constants.errno.EAGAIN || size === -constants.errno.EINTR) return;
    if (size <= 0) this.destroy(size < 0 ? systemError('cannot read', size) : undefined);
    else if (this.readableLength > MAX_UNREAD_BYTES) this.destroy(new Error('the peer sent too large a message'));
    else this.push(bytes.subarray(0, size));
  }
}
