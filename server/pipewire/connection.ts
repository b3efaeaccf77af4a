import type { Duplex } from 'node:stream';
import type { Logger } from 'pino';
import { logUnlessRefusal, messageOf, Refusal } from '../base/errors.ts';
import type { Properties } from './fields.ts';
import { encodeMessage, type Message, MessageDecoder } from './framing.ts';
import { CORE_VERSION, INTERFACE_VERSION, type InterfaceName, TYPE_PREFIX } from './interfaces.ts';
import { ProtocolError } from './pod.ts';
import { RemoteObject, type Wire } from './proxy.ts';
import { ID } from './pw.ts';
import { refusalOf } from './refusals.ts';
import { tracerFor } from './trace.ts';

const ANSWER_TIMEOUT_MS = 5000;
const MAX_UNSENT_BYTES = 8 << 20;
const SEQ_MASK = 0x3fffffff;

export interface ConnectionOptions {
  properties: Properties;
  log: Logger;
  /**
   * Set for a connection that names objects by the ids that another connection has seen. It then echoes that one's
   * registry generation.
   */
  follows?: Connection;
}

type AnyProxy = Pick<RemoteObject<InterfaceName>, 'id' | 'globalId' | 'receive'>;

/**
 * One client connection to the daemon, with its proxies, its round trips and its registry generation. It owns its
 * socket.
 */
export class Connection {
  readonly core: RemoteObject<'Core'>;
  /** The proxy of this connection's own Client object. */
  readonly client: RemoteObject<'Client'>;
  readonly registry: RemoteObject<'Registry'>;
  /** Settles with the cause once the connection has ended. */
  readonly closed: Promise<Error>;

  readonly #socket: Duplex;
  readonly #wire: Wire;
  readonly #log: Logger;
  readonly #follows: Connection | undefined;
  readonly #decoder = new MessageDecoder();
  readonly #proxies = new Map<number, AnyProxy>();
  readonly #freeIds: number[] = [];
  readonly #syncs = new Map<number, (error?: Error) => void>();
  /**
   * The requests that are under way, by the seq of each of their messages. A request keeps the first refusal that it
   * gets.
   */
  readonly #requests = new Map<number, { refusal?: Refusal }>();
  #onClosed: (cause: Error) => void = () => {};
  #cause: Refusal | undefined;
  #seq = 0;
  #generation: { seen?: bigint; echoed?: bigint } = {};
  #nextSync: Promise<void> | undefined;
  #stall: NodeJS.Timeout | undefined;

  constructor(socket: Duplex, { properties, log, follows }: ConnectionOptions) {
    this.#socket = socket;
    this.#follows = follows;
    this.#log = log;
    this.#wire = { send: (...message) => this.#send(...message), trace: tracerFor(process.env.PIPEWIRE_DEBUG, log) };
    this.closed = new Promise((resolve) => {
      this.#onClosed = resolve;
    });
    socket.on('error', (error) => this.close(error));
    socket.on('close', () =>
      this.close(new Error(`it closed the connection${this.#decoder.isMidway ? ' in the middle of a message' : ''}`)),
    );
    socket.on('data', (chunk: Buffer) => this.#receive(chunk));

    this.core = this.createProxy('Core');
    this.client = this.createProxy('Client');
    this.registry = this.createProxy('Registry');
    const onBound = ({ id, globalId }: { id: number; globalId: number }) => {
      const proxy = this.#proxies.get(id);
      if (proxy) proxy.globalId = globalId;
    };
    // AddMem and RemoveMem are not handled. They concern only a client that exports nodes, and libpipewire does that
    // for us.
    this.core.listen({
      done: ({ id, seq }) => id === ID.CORE && this.#syncs.get(seq)?.(),
      ping: (ping) => this.core.call('pong', ping),
      boundId: onBound,
      boundProps: onBound,
      error: (failure) => {
        const request = this.#requests.get(failure.seq);
        if (request) request.refusal ??= refusalOf(failure);
        // This is routine when an object goes away while a message for it is under way.
        else log.debug(failure, 'PipeWire refused a message');
      },
      removeId: ({ id }) => {
        if (id !== ID.CORE && this.#proxies.delete(id)) this.#freeIds.push(id);
      },
    });
    this.core.call('hello', { version: CORE_VERSION });
    this.client.call('updateProperties', { props: properties });
    this.core.call('getRegistry', { version: INTERFACE_VERSION, newId: this.registry.id });
  }

  /**
   * Makes a proxy with a free id, which the caller must then hand to the daemon. The id is free again only after the
   * daemon's RemoveId.
   */
  createProxy<Name extends InterfaceName>(name: Name): RemoteObject<Name> {
    const proxy = new RemoteObject(name, this.#freeIds.pop() ?? this.#proxies.size, this.#wire);
    this.#proxies.set(proxy.id, proxy);
    return proxy;
  }

  bind<Name extends InterfaceName>({ id, type }: { id: number; type: Name }): RemoteObject<Name> {
    const proxy = this.createProxy(type);
    this.registry.call('bind', { id, type: TYPE_PREFIX + type, version: INTERFACE_VERSION, newId: proxy.id });
    return proxy;
  }

  /** Lets go of a proxy. Its object is destroyed too only if this proxy made it without `object.linger`. */
  release(proxy: AnyProxy): void {
    if (this.#proxies.get(proxy.id) === proxy) this.core.call('destroy', { id: proxy.id });
  }

  /** Resolves once the daemon has taken the messages that `send` sends, or rejects with its Refusal of one. */
  async request(send: () => void): Promise<void> {
    const request: { refusal?: Refusal } = {};
    const seqs: number[] = [];
    const first = this.#seq;
    send();
    for (let seq = first; seq !== this.#seq; seq = (seq + 1) & SEQ_MASK) seqs.push(seq);
    for (const seq of seqs) this.#requests.set(seq, request);
    try {
      await this.sync();
    } finally {
      for (const seq of seqs) this.#requests.delete(seq);
    }
    if (request.refusal) throw request.refusal;
  }

  /**
   * Resolves once the daemon has answered everything sent so far. Calls in one turn of the event loop share a round
   * trip.
   */
  sync(): Promise<void> {
    this.#nextSync ??= Promise.resolve().then(() => {
      this.#nextSync = undefined;
      return this.#roundTrip();
    });
    return this.#nextSync;
  }

  close(cause = new Error('the connection was closed')): void {
    if (this.#cause) return;
    this.#cause = new Refusal('unavailable', `lost PipeWire: ${cause.message}`, { cause });
    clearTimeout(this.#stall);
    this.#socket.destroy();
    this.#proxies.clear();
    for (const settle of this.#syncs.values()) settle(this.#cause);
    this.#onClosed(cause);
  }

  /** Makes one round trip. If the daemon does not answer in time, the connection ends. */
  #roundTrip(): Promise<void> {
    if (this.#cause) return Promise.reject(this.#cause);
    return new Promise((resolve, reject) => {
      const seq = this.#seq;
      const timer = this.#giveUpSoon('it did not answer', (cause) =>
        reject(new Refusal('no-answer', `PipeWire is stuck: ${cause.message}`, { cause })),
      );
      this.#syncs.set(seq, (error) => {
        clearTimeout(timer);
        this.#syncs.delete(seq);
        if (error) reject(error);
        else resolve();
      });
      this.core.call('sync', { id: ID.CORE, seq });
    });
  }

  #giveUpSoon(what: string, beforeClosing?: (cause: Error) => void): NodeJS.Timeout {
    return setTimeout(() => {
      const cause = new Error(`${what} within ${ANSWER_TIMEOUT_MS / 1000} s`);
      beforeClosing?.(cause);
      this.close(cause);
    }, ANSWER_TIMEOUT_MS);
  }

  #receive(chunk: Buffer): void {
    try {
      for (const message of this.#decoder.push(chunk)) {
        clearTimeout(this.#stall);
        this.#stall = undefined;
        this.#generation.seen = message.generation ?? this.#generation.seen;
        this.#proxies.get(message.id)?.receive(message);
      }
      if (this.#decoder.isMidway && !this.#cause) this.#stall ??= this.#giveUpSoon('it did not finish a message');
    } catch (cause) {
      // The listeners run in here too, and an error of theirs is no fault of the daemon's.
      if (!(cause instanceof ProtocolError)) logUnlessRefusal(this.#log, cause);
      this.close(new Error(`it sent a bad message: ${messageOf(cause)}`, { cause }));
    }
  }

  #send(from: { id: number }, opcode: number, fields: Message['fields']): void {
    if (this.#proxies.get(from.id) !== from) return;
    // A new registry generation is echoed. The daemon can then refuse a request for an id that has since gone to
    // another object.
    const { seen } = (this.#follows ?? this).#generation;
    const generation = seen === this.#generation.echoed ? undefined : seen;
    this.#generation.echoed = seen;
    if (this.#socket.writableCorked === 0) {
      // Corking makes one write of all the messages in this turn of the event loop.
      this.#socket.cork();
      process.nextTick(() => this.#socket.uncork());
    }
    this.#socket.write(encodeMessage({ id: from.id, opcode, seq: this.#seq, fields, generation }));
    this.#seq = (this.#seq + 1) & SEQ_MASK;
    if (this.#socket.writableLength > MAX_UNSENT_BYTES) this.close(new Error('it stopped reading'));
  }
}
