// What the client's WebSockets have in common.
import { NEEDS_UPGRADE } from '../causes.ts';
import { ApiError } from './http.ts';
import type { MidiOptions } from './options.ts';

/** The part of a browser's WebSocket that the client uses, which Node's `ws` has too. */
export interface EventSocket {
  binaryType?: string;
  readonly bufferedAmount?: number;
  addEventListener(
    type: 'open' | 'message' | 'close' | 'error',
    listener: (event: { data?: unknown; code?: number; reason?: string }) => void,
  ): void;
  send?(data: string | Uint8Array): void;
  close(): void;
}

export interface OpenSocket {
  readonly socket: EventSocket;
  /** Makes a plain request to the socket's URL. A WebSocket does not show why it was refused, and that request does. */
  askPlainly(signal: AbortSignal | undefined): Promise<unknown>;
}

/** The gateway has closed a WebSocket, or the connection broke. `message` names the cause. */
export class SocketClosed extends Error {
  override readonly name = 'SocketClosed';
  /** The WebSocket's close code. It is 1008 when the gateway has ended the stream for a cause. */
  readonly code: number;

  constructor(code = 0, reason = '') {
    super(reason || 'the connection to the gateway was closed');
    this.code = code;
  }
}

/** Closes the socket when the signal aborts. */
export function closeOnAbort(socket: EventSocket, signal: AbortSignal | undefined, close = () => socket.close()): void {
  if (signal?.aborted) close();
  signal?.addEventListener('abort', close);
  socket.addEventListener('close', () => signal?.removeEventListener('abort', close));
}

/** Resolves once the socket is open, or rejects with an ApiError that says why it was refused. */
export async function whenOpen({ socket, askPlainly }: OpenSocket, signal: AbortSignal | undefined): Promise<void> {
  const isOpen = await new Promise<boolean>((resolve) => {
    socket.addEventListener('open', () => resolve(true));
    socket.addEventListener('close', () => resolve(false));
  });
  signal?.throwIfAborted();
  if (isOpen) return;
  const refusal = await askPlainly(signal).catch((error: unknown) => error);
  signal?.throwIfAborted();
  if (refusal instanceof ApiError && refusal.message !== NEEDS_UPGRADE) throw refusal;
  throw new ApiError(502, 'the WebSocket did not open: its source may be failing, or a proxy may not pass it on');
}

/** Passes each message on, until the result is closed. */
export function follow(
  { socket }: OpenSocket,
  { onOpen, onClose, signal }: Omit<MidiOptions, 'onMessage'>,
  onData: (data: unknown) => void,
): { close(): void } {
  let isClosed = false;
  function close(): void {
    isClosed = true;
    socket.close();
  }
  socket.addEventListener('open', () => isClosed || onOpen?.());
  socket.addEventListener('message', ({ data }) => isClosed || onData(data));
  socket.addEventListener('close', ({ code = 0, reason = '' }) => isClosed || onClose?.(code, reason));
  closeOnAbort(socket, signal, close);
  return { close };
}
