import { unescape as unescapeValue } from 'node:querystring';
import { Message, type MessageBus, type MessageLike, MessageType } from 'dbus-next';
import { connectUnix, FdSocket } from '../../native/unix.ts';
import { attachBus } from './transport.ts';

/** A call may take this long, because D-Bus may first have to start the portal, and the portal its back ends. */
const ANSWER_TIMEOUT_MS = 10_000;
export const DBUS = {
  destination: 'org.freedesktop.DBus',
  path: '/org/freedesktop/DBus',
  interface: 'org.freedesktop.DBus',
};

export interface SignalRule {
  sender: string;
  interface: string;
  member: string;
  path?: string;
  arg0?: string;
  arg0namespace?: string;
}

/**
 * Returns the session bus's Unix sockets, in the order in which to try them. TCP addresses are left out, because TCP
 * cannot carry a descriptor.
 */
function sessionBusPaths({ DBUS_SESSION_BUS_ADDRESS: addresses, XDG_RUNTIME_DIR: folder }: NodeJS.ProcessEnv) {
  if (!addresses) return folder ? [`${folder}/bus`] : [];
  return addresses.split(';').flatMap((address) => {
    const [, key, value = ''] = address.match(/^unix:(?:.*,)?(path|abstract)=([^,]+)/) ?? [];
    return key ? `${key === 'abstract' ? '@' : ''}${unescapeValue(value)}` : [];
  });
}

/** One connection to the session bus. Every call on it has a timeout. It owns its socket. */
export class Bus {
  /** Resolves with the cause once the connection has ended. */
  readonly closed: Promise<Error>;

  readonly #socket: FdSocket;
  readonly #attached: Promise<MessageBus>;
  readonly #pending = new Map<number, (error: Error) => void>();
  #cause: Error | undefined;

  /** Throws if there is no session bus. */
  constructor(env: NodeJS.ProcessEnv) {
    const fd = sessionBusPaths(env).reduce<number | undefined>((found, path) => found ?? connectUnix(path), undefined);
    if (fd === undefined) throw new Error('there is no session bus');
    const socket = new FdSocket(fd).on('error', (error) => this.close(error));
    this.#socket = socket;
    this.closed = new Promise((resolve) =>
      socket.on('close', () => resolve(this.close(new Error('the session bus went away')))),
    );
    const timer = setTimeout(() => this.close(new Error('the session bus does not answer')), ANSWER_TIMEOUT_MS);
    this.#attached = attachBus(socket, (serial) => this.#pending.has(serial))
      .finally(() => clearTimeout(timer))
      .catch((cause: Error) => Promise.reject(this.close(new Error(`the session bus failed: ${cause.message}`))));
    // A bus may be closed before any call has waited for this. The rejection would then end the process.
    this.#attached.catch(() => {});
  }

  /**
   * Calls a method, and rejects with a DBusError if the other side refuses. The caller must close any descriptor in the
   * reply.
   */
  async call(request: MessageLike): Promise<Message> {
    const bus = await this.#attached;
    if (this.#cause) throw this.#cause;
    const serial = bus.newSerial();
    let timer: NodeJS.Timeout | undefined;
    return new Promise<Message>((resolve, reject) => {
      const silence = `${request.member} got no answer within ${ANSWER_TIMEOUT_MS / 1000} s`;
      timer = setTimeout(() => reject(new Error(silence)), ANSWER_TIMEOUT_MS);
      this.#pending.set(serial, reject);
      bus.call(new Message({ ...request, serial })).then((reply) => reply && resolve(reply), reject);
    }).finally(() => {
      clearTimeout(timer);
      this.#pending.delete(serial);
    });
  }

  /**
   * Listens for a signal until the connection ends. Any program can send us a signal, so check `sender` where it
   * matters.
   */
  async onSignal(rule: SignalRule, listener: (signal: Message) => void): Promise<void> {
    (await this.#attached).on('message', (message) => {
      const isMatch = message.interface === rule.interface && message.member === rule.member;
      if (message.type === MessageType.SIGNAL && isMatch && message.path === (rule.path ?? message.path))
        listener(message);
    });
    const match = Object.entries({ type: 'signal', ...rule }).map(([key, value]) => `${key}='${value}'`);
    await this.call({ ...DBUS, member: 'AddMatch', signature: 's', body: [match.join(',')] });
  }

  /** Closes the connection, and returns why it ended. If it had ended already, that is the earlier cause. */
  close(cause = new Error('the connection was closed')): Error {
    this.#cause ??= cause;
    this.#socket.destroy();
    for (const reject of this.#pending.values()) reject(this.#cause);
    return this.#cause;
  }
}
