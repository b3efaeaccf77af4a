import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';
import type { TcpConnection } from '../tcp/connection.ts';

const PING_MS = 30_000;
const MAX_MISSED_PINGS = 2;
export const CLOSE_CODE = { policyViolation: 1008, internalError: 1011, tryAgainLater: 1013 };
const GOODBYE_MS = 250;
const MAX_REASON_BYTES = 123;

/** Pings the peer. That keeps proxies from closing a quiet socket, and shows when the peer has vanished. */
export function keepAlive(webSocket: WebSocket): void {
  let missed = 0;
  const timer = setInterval(() => {
    if (missed++ < MAX_MISSED_PINGS) webSocket.ping();
    else webSocket.terminate();
  }, PING_MS);
  webSocket.on('pong', () => {
    missed = 0;
  });
  webSocket.on('close', () => clearInterval(timer));
}

/** Tells the peer why the socket closes, and cuts it off soon after, whether or not the peer answers. */
export function hangUp(webSocket: WebSocket, cause: string, code = CLOSE_CODE.policyViolation): void {
  // ws throws if a reason does not fit its frame.
  const reason = Buffer.from(cause)
    .toString('utf8', 0, MAX_REASON_BYTES)
    .replace(/\uFFFD$/, '');
  webSocket.close(code, reason);
  setTimeout(() => webSocket.terminate(), GOODBYE_MS).unref();
}

/** Streams into a WebSocket. `socket` is the TCP socket beneath it. */
export function webSocketConnection(webSocket: WebSocket, socket: Socket): TcpConnection {
  return {
    transport: 'websocket',
    socket,
    write(message, onWritten) {
      if (typeof message === 'string') return webSocket.send(message, onWritten);
      // The parts are sent as fragments of one message, because joining them would copy the whole frame.
      for (const [index, part] of message.entries()) {
        const isLast = index === message.length - 1;
        webSocket.send(part, { binary: true, fin: isLast }, isLast ? onWritten : undefined);
      }
    },
    hangUp: (cause) => hangUp(webSocket, cause),
  };
}
