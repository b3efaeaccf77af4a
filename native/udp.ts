import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { declare, systemError } from './library.ts';
import { watchReadable } from './poll.ts';

const open = declare<(ipv6: boolean, port: Uint16Array, bufferBytes: number) => number>(
  'int pg_udp_open(bool, void *, int)',
);
const receive = declare<(fd: number, offload: boolean, data: Buffer, capacity: number, path: Buffer) => number>(
  'int pg_udp_receive(int, bool, void *, int, void *)',
);
const hasOffload = declare<(fd: number) => boolean>('bool pg_udp_has_offload(int)');
const send = declare<(path: Buffer, data: Uint8Array, sizes: Uint16Array, count: number) => number>(
  'int pg_udp_send(void *, void *, void *, int)',
);

const PATH_BYTES = 52;
const AF_INET = 2;
const SOCKET_BUFFER_BYTES = 4 << 20;
const MAX_DATAGRAM_BYTES = 2048;
/** At most this many datagrams are read at once, so that a flood leaves the event loop time for other work. */
const READS_PER_TURN = 64;

/** This array is used for every single send. A new one would have to be moved off V8's heap for each call. */
const oneSize = new Uint16Array(1);

/** One call sends at most this many datagrams. It is PG_UDP_BATCH in udp.c. */
export const MAX_BATCH = 48;

/** Datagrams that lie back to back in `data`. */
export interface Batch {
  readonly data: Uint8Array;
  readonly sizes: Uint16Array;
  readonly count: number;
}

/**
 * A peer's address, together with the address of ours that it wrote to. Replies then come from where the peer expects
 * them.
 */
export class UdpPath {
  /** The bytes of a `struct pg_path`. */
  readonly native: Buffer;
  /** A text that is equal for equal paths. */
  readonly key: string;

  constructor(native: Buffer) {
    this.native = native;
    this.key = native.toString('latin1');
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
    send(this.native, datagram, oneSize, 1);
  }

  /**
   * Sends a batch with one system call. Where the kernel can, the batch stays one packet until it reaches the device.
   */
  sendAll({ data, sizes, count }: Batch): void {
    send(this.native, data, sizes, count);
  }
}

/** One port on every IPv4 address and, where the system has IPv6, every IPv6 address. */
export class UdpPort {
  readonly port: number;
  readonly #sockets: { fd: number; watcher: { close(): void } }[] = [];
  readonly #onDatagram: (datagram: Buffer, path: UdpPath) => void;
  readonly #datagram = Buffer.alloc(MAX_DATAGRAM_BYTES);
  readonly #path = Buffer.alloc(PATH_BYTES);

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
      const offload = hasOffload(fd);
      this.#sockets.push({ fd, watcher: watchReadable(fd, () => this.#read(fd, offload)) });
    }
    this.port = bound[0] ?? port;
  }

  /** Closes the port. Its paths must not be used afterwards. */
  close(): void {
    for (const { fd, watcher } of this.#sockets.splice(0)) {
      watcher.close();
      closeSync(fd);
    }
  }

  #read(fd: number, offload: boolean): void {
    for (let reads = 0; reads < READS_PER_TURN && this.#sockets.length > 0; reads++) {
      const size = receive(fd, offload, this.#datagram, MAX_DATAGRAM_BYTES, this.#path);
      if (size < 0) return;
      if (size > 0)
        this.#onDatagram(Buffer.from(this.#datagram.subarray(0, size)), new UdpPath(Buffer.from(this.#path)));
    }
  }
}
