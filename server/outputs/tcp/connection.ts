import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Session } from '../../../shared/access.ts';
import type { Message } from './packager.ts';

/** A viewer's connection, for a stream that runs over TCP. */
export interface TcpConnection {
  readonly transport: Session['transport'];
  readonly socket: Socket;
  /** Calls `onWritten` once the kernel has the message, or the connection has failed. */
  write(message: Message, onWritten: () => void): void;
  /** Ends the connection, and tells the viewer why if the protocol can. */
  hangUp(cause: string): void;
}

/** Streams into the body of an HTTP response. */
export function httpConnection(response: ServerResponse, socket: Socket): TcpConnection {
  return {
    transport: 'http',
    socket,
    write(message, onWritten) {
      // The parts are written one by one, because joining them would copy the whole frame.
      const parts = typeof message === 'string' ? [message] : message;
      for (const [index, part] of parts.entries())
        response.write(part, index === parts.length - 1 ? onWritten : undefined);
    },
    hangUp: () => socket.destroy(),
  };
}
