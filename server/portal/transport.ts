// dbus-next over a socket that can receive descriptors. Its own needs usocket, which no longer builds.
// These are its internals, which is why its version is pinned.
import { EventEmitter } from 'node:events';
import { closeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Message, type MessageBus, type MessageLike, MessageType } from 'dbus-next';
import type { FdSocket } from '../../native/unix.ts';

type RawMessage = MessageLike & { unixFd?: number };
interface Reader {
  on(event: 'readable', listener: () => void): void;
  read(size: number): (Buffer & { fds: number[] }) | null;
}

const require = createRequire(import.meta.url);
const Bus: new (connection: EventEmitter) => MessageBus = require('dbus-next/lib/bus');
const handshake: (socket: FdSocket, options: object, done: (error: unknown) => void) => void =
  require('dbus-next/lib/handshake');
const { unmarshalMessages }: { unmarshalMessages(reader: Reader, onMessage: (raw: RawMessage) => void): void } =
  require('dbus-next/lib/message');
const compat: { marshallMessage(message: Message): [Buffer]; messageToJsFmt(raw: RawMessage): MessageLike } =
  require('dbus-next/lib/marshall-compat');

/** The serial of the Hello that dbus-next begins with. An error in reply to it would be an unhandled rejection. */
const HELLO = 1;

/**
 * Any failure destroys the socket. A message's descriptors are closed, but for the first of a reply that `wantsFd`:
 * that one is the caller's.
 */
export async function attachBus(socket: FdSocket, wantsFd: (replySerial: number) => boolean): Promise<MessageBus> {
  await new Promise<void>((resolve, reject) => {
    socket.once('close', () => reject(new Error('it closed the connection')));
    handshake(Object.assign(socket, { supportsUnixFd: true }), { authMethods: ['EXTERNAL'] }, (error) =>
      error ? reject(new Error('it does not let this user in')) : resolve(),
    );
  });

  const connection = Object.assign(new EventEmitter(), {
    message: (message: Message) => socket.write(compat.marshallMessage(message)[0]),
  });
  const reader: Reader = {
    on: (event, listener) =>
      socket.on(event, () => {
        try {
          listener();
        } catch (error) {
          socket.destroy(error as Error);
        }
      }),
    read(size) {
      const bytes: Buffer | null = socket.destroyed ? null : socket.read(size);
      return bytes && Object.assign(bytes, { fds: socket.fds });
    },
  };
  unmarshalMessages(reader, (raw) => {
    const [fds, replySerial] = [socket.fds.splice(0, raw.unixFd ?? 0), Number(raw.replySerial)];
    const isWanted = raw.type === MessageType.METHOD_RETURN && raw.signature === 'h' && wantsFd(replySerial);
    for (const fd of fds.slice(Number(isWanted))) closeSync(fd);
    if (raw.type === MessageType.ERROR && replySerial === HELLO) throw new Error(`it refused us: ${raw.errorName}`);
    connection.emit('message', new Message(compat.messageToJsFmt(raw)));
  });
  return new Bus(connection);
}
