import type { WebSocket } from 'ws';
import { Refusal } from '../errors.ts';

const PING_MS = 30_000;

/** The HTTP handler of a WebSocket route. */
export function needsUpgrade(): never {
  throw new Refusal('invalid', 'this route is a WebSocket: connect with ws:// or wss://');
}

/** Keeps proxies from closing a quiet socket, and closes one whose peer has vanished. */
export function keepAlive(socket: WebSocket): void {
  let missed = 0;
  const timer = setInterval(() => (missed++ < 2 ? socket.ping() : socket.terminate()), PING_MS);
  socket.on('pong', () => {
    missed = 0;
  });
  socket.on('close', () => clearInterval(timer));
}
