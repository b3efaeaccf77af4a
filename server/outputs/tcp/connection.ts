import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Session } from '../../../shared/access.ts';
import type { WritePiece } from './send-queue.ts';

/** A viewer's connection, for a stream that runs over TCP. */
export interface TcpConnection {
  readonly transport: Session['transport'];
  readonly socket: Socket;
  readonly writePiece: WritePiece;
  /** Ends the connection, and tells the viewer why if the protocol can. */
  hangUp(cause: string): void;
}

/** Streams into the body of an HTTP response. */
export function httpConnection(response: ServerResponse, socket: Socket): TcpConnection {
  return {
    transport: 'http',
    socket,
    writePiece: (piece, _, onWritten) => void response.write(piece, onWritten),
    hangUp: () => socket.destroy(),
  };
}
