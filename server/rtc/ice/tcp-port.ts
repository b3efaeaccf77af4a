// The passive side of ICE-TCP (RFC 6544). Each packet has its length in two bytes before it (RFC 4571).
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { limitUnsent } from '../../../native/tcp.ts';
import type { Batch } from '../../../native/udp-queue.ts';
import { IdleConnections } from '../../base/idle-connections.ts';
import type { Path } from './path.ts';

const MAX_PACKET_BYTES = 2048;
/** Packets are dropped while this much is unsent. The peer then reports them as lost. */
const MAX_UNSENT_BYTES = 128 * 1024;
const KERNEL_QUEUE_BYTES = 32 * 1024;
/**
 * At most this many connections may be open without having passed a check. A new one displaces the oldest, so idle
 * connections cannot keep a peer out.
 */
const MAX_UNVERIFIED = 128;
const UNVERIFIED_MS = 5000;
const MAX_UNVERIFIED_PACKETS = 16;
const GOODBYE_MS = 1000;

type Listener = (packet: Buffer, path: Path) => void;

let connections = 0;

class TcpPath implements Path {
  readonly key = `tcp ${connections++}`;
  readonly remote: Path['remote'];

  readonly #socket: Socket;
  readonly #unverified: IdleConnections;
  #deadline: NodeJS.Timeout;

  constructor(socket: Socket, unverified: IdleConnections, onPacket: Listener) {
    this.remote = [socket.remoteAddress?.replace(/^::ffff:|%.*/g, '') ?? '0.0.0.0', socket.remotePort ?? 0];
    this.#socket = socket;
    this.#unverified = unverified;
    this.#deadline = setTimeout(() => socket.destroy(), UNVERIFIED_MS);
    let [pending, packets]: [Buffer, number] = [Buffer.alloc(0), 0];
    socket.on('close', () => clearTimeout(this.#deadline));
    socket.on('data', (chunk: Buffer) => {
      pending = pending.length > 0 ? Buffer.concat([pending, chunk]) : chunk;
      while (pending.length >= 2 && !socket.destroyed) {
        const end = 2 + pending.readUInt16BE(0);
        if (end > MAX_PACKET_BYTES || (unverified.has(socket) && packets >= MAX_UNVERIFIED_PACKETS)) socket.destroy();
        if (pending.length < end || socket.destroyed) return;
        packets++;
        onPacket(pending.subarray(2, end), this);
        pending = pending.subarray(end);
      }
    });
  }

  send(packet: Uint8Array): void {
    this.sendAll({ data: packet, sizes: Uint16Array.of(packet.length), count: 1 });
  }

  sendAll({ data, sizes, count }: Batch): void {
    if (!this.#socket.writable || this.#socket.writableLength > MAX_UNSENT_BYTES) return;
    const used = sizes.subarray(0, count);
    const framed = Buffer.allocUnsafe(used.reduce((sum, size) => sum + 2 + size, 0));
    let from = 0;
    let to = 0;
    for (const size of used) {
      framed.set(data.subarray(from, from + size), framed.writeUInt16BE(size, to));
      from += size;
      to += 2 + size;
    }
    this.#socket.write(framed);
  }

  keep(): void {
    if (!this.#unverified.admit(this.#socket)) return;
    clearTimeout(this.#deadline);
    limitUnsent(this.#socket, KERNEL_QUEUE_BYTES);
  }

  /** Closes the connection after what is unsent has left, so that a peer that still reads gets the DTLS close alert. */
  close(): void {
    if (!this.#socket.writable) return;
    this.#socket.end();
    this.#deadline = setTimeout(() => this.#socket.destroy(), GOODBYE_MS).unref();
  }
}

/** Listens on one port of every address, and owns the connections that it accepts. */
export class TcpPort {
  readonly #sockets = new Set<Socket>();
  readonly #unverified = new IdleConnections('idle_webrtc_connections', () => MAX_UNVERIFIED);
  readonly #server = createServer({ noDelay: true });

  constructor(onPacket: Listener) {
    // Accepting fails while the process has no free descriptor. The server goes on listening.
    this.#server.on('error', () => {});
    this.#server.on('connection', (socket) => {
      this.#unverified.add(socket);
      this.#sockets.add(socket);
      socket.on('close', () => this.#sockets.delete(socket));
      new TcpPath(
        socket.on('error', () => {}),
        this.#unverified,
        onPacket,
      );
    });
  }

  /** Starts listening, and returns the port. Port 0 picks a free one. */
  async listen(port: number): Promise<number> {
    await once(this.#server.listen(port), 'listening');
    return (this.#server.address() as AddressInfo).port;
  }

  close(): void {
    this.#server.close();
    for (const socket of this.#sockets) socket.destroy();
  }
}
