import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { declare, systemError } from './library.ts';
import { watchReadable } from './poll.ts';
import { type Batch, PATH_BYTES, UdpQueue } from './udp-queue.ts';

const open = declare<(ipv6: boolean, port: Uint16Array, bufferBytes: number) => number>(
  'int pg_udp_open(bool, void *, int)',
);
const receive = declare<
  (
    fd: number,
    offload: boolean,
    count: number,
    data: Buffer,
    capacity: number,
    sizes: Uint16Array,
    paths: Buffer,
  ) => number
>('int pg_udp_receive(int, bool, int, void *, int, void *, void *)');
const hasOffload = declare<(fd: number) => boolean>('bool pg_udp_has_offload(int)');

const AF_INET = 2;
const SOCKET_BUFFER_BYTES = 4 << 20;
const MAX_DATAGRAM_BYTES = 2048;
/** One system call reads at most this many datagrams. It is PG_UDP_READS in udp.c. */
const READS_PER_CALL = 64;
/**
 * A turn of the event loop reads once, so that a flood leaves time for other work. If that work has kept datagrams waiting,
 * the turn reads on for this share of their wait. An overloaded gateway then still hears most of what its peers send. A
 * larger share would cost it much of its frame rate.
 */
const CATCH_UP = { share: 0.2, mostMs: 100 };

/** This array is used for every single send. */
const oneSize = new Uint16Array(1);

interface Socket {
  readonly fd: number;
  readonly offload: boolean;
  readonly queue: UdpQueue;
  readonly watcher: { close(): void };
  /** When the last turn ended, if it left datagrams unread. */
  leftAt: number | undefined;
}

/**
 * A peer's address, together with the address of ours that it wrote to. Replies then come from where the peer expects
 * them.
 */
export class UdpPath {
  /** The bytes of a `struct pg_path` as Latin-1 text, which is equal for equal paths. */
  readonly key: string;
  readonly #queue: UdpQueue;
  #native: Buffer | undefined;

  constructor(key: string, queue: UdpQueue) {
    this.key = key;
    this.#queue = queue;
  }

  /** The same bytes for C. Most datagrams get no reply, so their paths never need them. */
  get native(): Buffer {
    this.#native ??= Buffer.from(this.key, 'latin1');
    return this.#native;
  }

  get remote(): [address: string, port: number] {
    const { native } = this;
    const address =
      native.readUInt16LE(0) === AF_INET
        ? native.subarray(4, 8).join('.')
        : Array.from({ length: 8 }, (_, group) => native.readUInt16BE(8 + group * 2).toString(16)).join(':');
    return [address, native.readUInt16BE(2)];
  }

  /** Sends one datagram. Like the network itself, it drops what it cannot deliver. */
  send(datagram: Uint8Array): void {
    oneSize[0] = datagram.length;
    this.sendAll({ data: datagram, sizes: oneSize, count: 1 });
  }

  /** Sends a batch. Where the kernel can, a run of equal datagrams stays one packet until it reaches the device. */
  sendAll(batch: Batch): void {
    this.#queue.add(this.native, batch);
  }
}

/** One port on every IPv4 address and, where the system has IPv6, every IPv6 address. */
export class UdpPort {
  readonly port: number;
  readonly #sockets: Socket[] = [];
  readonly #onDatagram: (datagram: Buffer, path: UdpPath) => void;
  readonly #datagrams = Buffer.alloc(READS_PER_CALL * MAX_DATAGRAM_BYTES);
  readonly #sizes = new Uint16Array(READS_PER_CALL);
  readonly #paths = Buffer.alloc(READS_PER_CALL * PATH_BYTES);

  /** A datagram is valid only until `onDatagram` returns. */
  constructor(port: number, onDatagram: (datagram: Buffer, path: UdpPath) => void) {
    this.#onDatagram = onDatagram;
    const bound = Uint16Array.of(port);
    for (const ipv6 of [false, true]) {
      const fd = open(ipv6, bound, SOCKET_BUFFER_BYTES);
      if (ipv6 && fd === -constants.errno.EAFNOSUPPORT) continue;
      if (fd < 0) {
        this.close();
        throw systemError(`cannot bind UDP port ${port}`, fd);
      }
      const watcher = watchReadable(fd, () => this.#takeTurn(socket));
      const socket: Socket = { fd, offload: hasOffload(fd), queue: new UdpQueue(), watcher, leftAt: undefined };
      this.#sockets.push(socket);
    }
    this.port = bound[0] ?? port;
  }

  /** Closes the port. Its paths then send nothing more. */
  close(): void {
    for (const { fd, queue, watcher } of this.#sockets.splice(0)) {
      queue.close();
      watcher.close();
      closeSync(fd);
    }
  }

  #takeTurn(socket: Socket): void {
    const now = performance.now();
    const endMs = now + Math.min((now - (socket.leftAt ?? now)) * CATCH_UP.share, CATCH_UP.mostMs);
    let hasMore = this.#read(socket);
    while (hasMore && performance.now() < endMs) hasMore = this.#read(socket);
    socket.leftAt = hasMore ? performance.now() : undefined;
  }

  /** Returns whether more datagrams may be waiting. */
  #read({ fd, offload, queue }: Socket): boolean {
    const count = receive(fd, offload, READS_PER_CALL, this.#datagrams, MAX_DATAGRAM_BYTES, this.#sizes, this.#paths);
    for (let index = 0; index < count && this.#sockets.length > 0; index++) {
      const size = this.#sizes[index];
      if (!size) continue;
      const start = index * MAX_DATAGRAM_BYTES;
      const key = this.#paths.toString('latin1', index * PATH_BYTES, (index + 1) * PATH_BYTES);
      this.#onDatagram(this.#datagrams.subarray(start, start + size), new UdpPath(key, queue));
    }
    return count === READS_PER_CALL && this.#sockets.length > 0;
  }
}
