// Runs dbus-next over our own socket, which can receive descriptors. The portals need that, because they hand over
// PipeWire connections as descriptors. dbus-next would use the `usocket` package for it, but that no longer builds and
// brings a hundred packages along. So package.json installs an empty package under the name `usocket`. This file calls
// dbus-next's internals, which is why package.json pins its exact version.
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

/**
 * dbus-next begins with a Hello call, which has this serial. It would turn an error in reply into an unhandled
 * rejection.
 */
const HELLO = 1;

/**
 * Runs D-Bus over `socket`, and destroys the socket on any failure. The descriptors that come with a message are
 * closed. The exception is the first one in a reply that `wantsFd`, which the caller must close.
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
    const fds = socket.fds.splice(0, raw.unixFd ?? 0);
    const replySerial = Number(raw.replySerial);
    const isWanted = raw.type === MessageType.METHOD_RETURN && raw.signature === 'h' && wantsFd(replySerial);
    for (const fd of fds.slice(Number(isWanted))) closeSync(fd);
    if (raw.type === MessageType.ERROR && replySerial === HELLO) throw new Error(`it refused us: ${raw.errorName}`);
    connection.emit('message', new Message(compat.messageToJsFmt(raw)));
  });
  return new Bus(connection);
}
