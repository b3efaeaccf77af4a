import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { createSecureContext, type SecureContext, TLSSocket } from 'node:tls';
import { limitUnsent } from '../../../native/tcp.ts';
import { IdleConnections } from '../../base/idle-connections.ts';
import { KERNEL_QUEUE_BYTES } from '../tcp/streams.ts';
import { PATIENCE_MS, RtspConnection } from './connection.ts';
import type { RtspServices } from './methods.ts';
import { UdpPorts } from './udp-ports.ts';

/** At most this many connections have shown no token yet. Past that, the oldest is closed. */
export const MAX_STRANGERS = 128;
/** A TLS handshake begins with this byte, and no request of RTSP does. */
const TLS_HANDSHAKE = 0x16;

/** Listens for RTSP and, if there is a certificate, for RTSPS on the same port. It owns its connections. */
export class RtspServer {
  readonly #services: RtspServices;
  #tls: SecureContext | undefined;
  readonly #server = createServer({ noDelay: true });
  readonly #sockets = new Set<Socket>();
  readonly #strangers = new IdleConnections('idle_rtsp_connections', () => MAX_STRANGERS);
  #udp: UdpPorts | undefined;

  constructor(services: RtspServices, tls: { cert: string; key: string } | undefined) {
    this.#services = services;
    this.#tls = tls && createSecureContext(tls);
    this.#server.on('connection', (socket) => this.#accept(socket));
  }

  /** New connections get this certificate. */
  setCertificate(tls: { cert: string; key: string }): void {
    this.#tls = createSecureContext(tls);
  }

  /** Starts listening, and returns the port. Port 0 picks a free one. */
  async listen(host: string, port: number): Promise<number> {
    await once(this.#server.listen({ host, port }), 'listening');
    // Accepting fails while the process has no free descriptor. The server goes on listening.
    this.#server.on('error', () => {});
    const address = this.#server.address() as AddressInfo;
    this.#udp = await UdpPorts.open(address);
    return address.port;
  }

  async close(): Promise<void> {
    this.#server.close();
    // A reader stops sending when its socket has closed, and only then may the UDP ports go.
    await Promise.all(
      [...this.#sockets].map((socket) => new Promise((resolve) => socket.destroy().once('close', resolve))),
    );
    this.#udp?.close();
  }

  #accept(socket: Socket): void {
    this.#strangers.add(socket);
    this.#sockets.add(socket);
    socket.once('close', () => this.#sockets.delete(socket));
    // An error is followed by `close`, which ends the stream.
    socket.on('error', () => {});
    const deadline = this.#services.clock.after(PATIENCE_MS, () => socket.destroy());
    socket.once('close', () => deadline.close());
    socket.once('data', (first: Buffer) => {
      deadline.close();
      socket.pause().unshift(first);
      this.#serve(socket, first[0] === TLS_HANDSHAKE ? this.#tls : undefined);
    });
  }

  #serve(plain: Socket, secureContext: SecureContext | undefined): void {
    const { remoteAddress: address } = plain;
    if (!address || !this.#udp) {
      plain.destroy();
      return;
    }
    limitUnsent(plain, KERNEL_QUEUE_BYTES);
    const socket = secureContext ? new TLSSocket(plain, { isServer: true, secureContext }) : plain;
    if (socket !== plain) socket.on('error', () => socket.destroy());
    const onAdmitted = () => void this.#strangers.admit(plain);
    new RtspConnection({ services: this.#services, socket, address, udp: this.#udp, onAdmitted });
    socket.resume();
  }
}
