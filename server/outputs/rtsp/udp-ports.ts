import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { type AddressInfo, isIPv6 } from 'node:net';
import { codeOf } from '../../base/errors.ts';
import type { Pair } from './transport.ts';

/** If the ports beside the TCP port are taken, this many others are tried. */
const TRIES = 20;
const SEND_BUFFER_BYTES = 4 << 20;

async function bind(address: string, port: number): Promise<Socket> {
  const family = isIPv6(address) ? 6 : 4;
  const socket = createSocket({
    type: `udp${family}`,
    sendBufferSize: SEND_BUFFER_BYTES,
    // Every address is a number already. Node's own lookup would put each packet off until the next tick.
    lookup: (host, _options, done) => done(null, host, family),
  });
  const listening = once(socket, 'listening');
  socket.bind(port, address);
  try {
    await listening;
  } catch (error) {
    socket.close();
    throw error;
  }
  // A datagram that cannot be sent is lost, as on the network.
  return socket.on('error', () => {});
}

/** RTP's port is even, and RTCP's is the next. Returns undefined if one of them is taken. */
async function bindPair(address: string, wanted: number): Promise<[Socket, Socket] | undefined> {
  const sockets: Socket[] = [];
  try {
    const rtp = await bind(address, wanted);
    sockets.push(rtp);
    const { port } = rtp.address();
    if (port % 2 === 0) return [rtp, await bind(address, port + 1)];
  } catch (error) {
    if (codeOf(error) !== 'EADDRINUSE') throw error;
  }
  for (const socket of sockets) socket.close();
  return undefined;
}

/** The two UDP ports that all readers share. */
export class UdpPorts {
  readonly rtp: Socket;
  readonly rtcp: Socket;
  readonly ports: Pair;
  /** What to call when a report comes, by the reader's address and port. */
  readonly #listeners = new Map<string, () => void>();
  #isClosed = false;

  private constructor([rtp, rtcp]: [Socket, Socket]) {
    this.rtp = rtp;
    this.rtcp = rtcp;
    this.ports = [rtp.address().port, rtcp.address().port];
    rtcp.on('message', (_, { address, port }) => this.#listeners.get(`${address} ${port}`)?.());
  }

  /** Binds the TCP port's number and its neighbour if it can, so that a firewall can name them. */
  static async open({ address, port }: AddressInfo): Promise<UdpPorts> {
    for (let attempt = 0; attempt <= TRIES; attempt++) {
      const sockets = await bindPair(address, attempt === 0 ? port - (port % 2) : 0);
      if (sockets) return new UdpPorts(sockets);
    }
    throw new Error('no two neighbouring UDP ports are free');
  }

  /** Calls the listener for each datagram that comes to the RTCP port from there. */
  listenTo(address: string, port: number, listener: () => void): { close(): void } {
    const key = `${address} ${port}`;
    this.#listeners.set(key, listener);
    return { close: () => void (this.#listeners.get(key) === listener && this.#listeners.delete(key)) };
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.rtp.close();
    this.rtcp.close();
  }
}
