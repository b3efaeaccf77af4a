import type { Duplex } from 'node:stream';
import type { Logger } from 'pino';
import { decodeFields, encodeFields, type Properties, type ValuesOf } from './fields.ts';
import { encodeMessage, type Message, MessageDecoder } from './framing.ts';
import { INTERFACE_VERSION, INTERFACES, type Interface } from './interfaces.ts';

const CORE_ID = 0;
const ANSWER_TIMEOUT_MS = 5000;
const MAX_UNSENT_BYTES = 8 << 20;

export type Handlers<I extends Interface> = {
  [Event in keyof I['events']]?: (values: ValuesOf<I['events'][Event][1]>) => void;
};

/** Our end of an object in the daemon. */
export interface Proxy<I extends Interface> {
  readonly id: number;
  call<Method extends keyof I['methods'] & string>(method: Method, values: ValuesOf<I['methods'][Method][1]>): void;
}

/** One client connection: proxies, round trips and the registry generation. Owns its socket. */
export class Connection {
  readonly core: Proxy<typeof INTERFACES.Core>;
  /** Settles with the cause once the connection has ended. */
  readonly closed: Promise<Error>;
  daemonVersion = '';

  readonly #socket: Duplex;
  readonly #receivers = new Map<number, (message: Message) => void>();
  readonly #freeIds: number[] = [];
  readonly #syncs = new Map<number, (error?: Error) => void>();
  #onClosed: (cause: Error) => void = () => {};
  #cause: Error | undefined;
  #seq = 0;
  #generationToEcho: bigint | undefined;

  constructor(socket: Duplex, clientProperties: Properties, log: Logger) {
    this.#socket = socket;
    this.closed = new Promise((resolve) => {
      this.#onClosed = resolve;
    });
    const decoder = new MessageDecoder();
    socket.on('error', (error) => this.close(error));
    socket.on('close', () => this.close(new Error('it closed the connection')));
    socket.on('data', (chunk: Buffer) => {
      try {
        for (const message of decoder.push(chunk)) this.#receive(message);
      } catch (error) {
        this.close(error as Error);
      }
    });

    this.core = this.createProxy(INTERFACES.Core, {
      info: ({ version }) => {
        this.daemonVersion = version;
      },
      done: ({ seq }) => this.#syncs.get(seq)?.(),
      ping: (ping) => this.core.call('pong', ping),
      // Routine when an object goes away while a request for it is under way.
      error: ({ id, result, message }) => log.debug({ id, result, message }, 'PipeWire refused a request'),
      removeId: ({ id }) => {
        if (id !== CORE_ID && this.#receivers.delete(id)) this.#freeIds.push(id);
      },
    });
    this.core.call('hello', { version: INTERFACE_VERSION });
    this.createProxy(INTERFACES.Client, {}).call('updateProperties', { props: clientProperties });
  }

  /** Takes an id, which the caller must then hand to the daemon. It is free again only after the daemon's RemoveId. */
  createProxy<I extends Interface>({ methods, events }: I, handlers: Handlers<I>): Proxy<I> {
    const id = this.#freeIds.pop() ?? this.#receivers.size;
    const receive = ({ opcode, fields }: Message) => {
      for (const [name, [eventOpcode, eventFields]] of Object.entries(events)) {
        if (eventOpcode === opcode) (handlers as Handlers<Interface>)[name]?.(decodeFields(eventFields, fields));
      }
    };
    this.#receivers.set(id, receive);
    return {
      id,
      call: (method, values) => {
        const message = methods[method];
        const isLive = this.#receivers.get(id) === receive;
        if (message && isLive) this.#send(id, message[0], encodeFields(message[1], values));
      },
    };
  }

  /** Resolves once the daemon has answered everything sent so far. A daemon that stays silent ends the connection. */
  sync(): Promise<void> {
    if (this.#cause) return Promise.reject(this.#cause);
    return new Promise((resolve, reject) => {
      const seq = this.#seq;
      const timer = setTimeout(
        () => this.close(new Error(`it did not answer within ${ANSWER_TIMEOUT_MS / 1000} s`)),
        ANSWER_TIMEOUT_MS,
      );
      this.#syncs.set(seq, (error) => {
        clearTimeout(timer);
        this.#syncs.delete(seq);
        if (error) reject(error);
        else resolve();
      });
      this.core.call('sync', { id: CORE_ID, seq });
    });
  }

  close(cause = new Error('the connection was closed')): void {
    if (this.#cause) return;
    this.#cause = cause;
    this.#socket.destroy();
    this.#receivers.clear();
    for (const settle of this.#syncs.values()) settle(cause);
    this.#onClosed(cause);
  }

  #receive(message: Message): void {
    // Echoing it lets the daemon refuse a request for an id that has since gone to another object.
    this.#generationToEcho = message.generation ?? this.#generationToEcho;
    this.#receivers.get(message.id)?.(message);
  }

  #send(id: number, opcode: number, fields: Message['fields']): void {
    this.#socket.write(encodeMessage({ id, opcode, seq: this.#seq, fields, generation: this.#generationToEcho }));
    this.#generationToEcho = undefined;
    this.#seq = (this.#seq + 1) & 0x3fffffff;
    if (this.#socket.writableLength > MAX_UNSENT_BYTES) this.close(new Error('it stopped reading'));
  }
}
