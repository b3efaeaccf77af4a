import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';
import { OVER_SEND_BUDGET, type SendBudget } from '../../base/send-budget.ts';
import type { TcpConnection } from '../tcp/connection.ts';
import { SendQueue, type WritePiece } from '../tcp/send-queue.ts';

const PING_MS = 30_000;
const MAX_MISSED_PINGS = 2;
export const CLOSE_CODE = { policyViolation: 1008, tooLarge: 1009, internalError: 1011, tryAgainLater: 1013 };
/** A peer that has stalled gets longer, because it learns the cause only when it reads again. */
const GOODBYE_MS = { usual: 250, stalled: 30_000 };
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
  const timer = setTimeout(
    () => webSocket.terminate(),
    GOODBYE_MS[cause === OVER_SEND_BUDGET ? 'stalled' : 'usual'],
  ).unref();
  webSocket.once('close', () => clearTimeout(timer));
}

/** The pieces of a message are its fragments. */
const writerFor =
  (webSocket: WebSocket): WritePiece =>
  (piece, { isText, isLast }, onWritten) =>
    webSocket.send(piece, { binary: !isText, fin: isLast }, onWritten);

/** Returns a queue that lasts as long as the socket. */
export function sendQueueFor(webSocket: WebSocket, budget: SendBudget): SendQueue {
  const queue = new SendQueue(budget, writerFor(webSocket), () => hangUp(webSocket, OVER_SEND_BUDGET));
  webSocket.once('close', () => queue.close());
  return queue;
}

/** Streams into a WebSocket. `socket` is the TCP socket beneath it. */
export function webSocketConnection(webSocket: WebSocket, socket: Socket): TcpConnection {
  return {
    transport: 'websocket',
    socket,
    writePiece: writerFor(webSocket),
    hangUp: (cause) => hangUp(webSocket, cause),
  };
}
