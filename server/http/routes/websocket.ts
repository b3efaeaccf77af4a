import type { WebSocket } from 'ws';
import { Refusal } from '../../base/errors.ts';

const PING_MS = 30_000;
const POLICY_VIOLATION = 1008;
const GOODBYE_MS = 250;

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

/** Says why, but does not depend on the peer to agree. */
export function hangUp(socket: WebSocket, cause: string): void {
  socket.close(POLICY_VIOLATION, cause);
  setTimeout(() => socket.terminate(), GOODBYE_MS).unref();
}
