// How one track's packets reach a reader: between the messages of its connection, or over UDP.
import type { Socket } from 'node:net';
import { INTERLEAVED } from './message.ts';
import type { Pair } from './transport.ts';
import type { UdpPorts } from './udp-ports.ts';

export interface Route {
  /** The answer to the Transport header. */
  readonly description: string;
  /** The interleaved channels. UDP has none. */
  readonly channels?: Pair;
  /** Takes a frame's packets back to back, each behind its interleaved header. */
  sendRtp(packets: Uint8Array, onSent: () => void): void;
  sendRtcp(packet: Uint8Array): void;
  close?(): void;
}

/** A report is left out while this much waits for a reader, so that reports do not pile up behind it. */
const MAX_UNSENT_BYTES = 64 * 1024;

export const interleavedRoute = (socket: Socket, channels: Pair): Route => ({
  description: `RTP/AVP/TCP;unicast;interleaved=${channels.join('-')}`,
  channels,
  sendRtp: (packets, onSent) => void socket.write(packets, onSent),
  sendRtcp(packet) {
    if (!socket.writable || socket.writableLength > MAX_UNSENT_BYTES) return;
    const header = Buffer.of(INTERLEAVED.mark, channels[1], packet.length >> 8, packet.length);
    socket.write(Buffer.concat([header, packet]));
  },
});

/** `address` is that of the TCP peer, and never one that the client has named. */
export function udpRoute(udp: UdpPorts, address: string, ports: Pair, onReport: () => void): Route {
  return {
    description: `RTP/AVP;unicast;client_port=${ports.join('-')};server_port=${udp.ports.join('-')}`,
    sendRtp(packets, onSent) {
      const view = new DataView(packets.buffer, packets.byteOffset);
      for (let at = 0; at < packets.length; ) {
        const start = at + INTERLEAVED.headerBytes;
        at = start + view.getUint16(at + 2);
        udp.rtp.send(packets, start, at - start, ports[0], address, at < packets.length ? undefined : () => onSent());
      }
    },
    sendRtcp: (packet) => udp.rtcp.send(packet, ports[1], address),
    close: udp.listenTo(address, ports[1], onReport).close,
  };
}
