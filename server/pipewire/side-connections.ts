import { Refusal } from '../base/errors.ts';
import type { Connection } from './connection.ts';
import type { Graph, GraphObject } from './graph.ts';
import type { InterfaceName } from './interfaces.ts';
import type { RemoteObject } from './proxy.ts';

const MAX_CONNECTIONS = 64;

/**
 * Extra connections, for requests that another program must answer. The daemon reads nothing more from the asker until
 * that program has answered, and it may be stopped or hung. On the connection that mirrors the registry, one such
 * request would end every capture. Each of these takes one request at a time.
 */
export class SideConnections {
  readonly #graph: Graph;
  readonly #dial: () => Promise<Connection>;
  readonly #connections = new Set<Connection>();
  #spare: Connection | undefined;
  #inUse = 0;
  #closed = false;

  constructor(graph: Graph, dial: () => Promise<Connection>) {
    this.#graph = graph;
    this.#dial = dial;
  }

  /** The ids of these connections' Client objects in the registry. */
  get clientIds(): (number | undefined)[] {
    return [...this.#connections].map(({ client }) => client.globalId);
  }

  /** Binds the object for as long as it takes its owner to answer what `send` sends. */
  async ask<Type extends InterfaceName>(object: GraphObject<Type>, send: (proxy: RemoteObject<Type>) => void) {
    if (this.#inUse === MAX_CONNECTIONS) throw new Refusal('unavailable', `${MAX_CONNECTIONS} requests are under way`);
    this.#inUse++;
    let connection = this.#spare;
    this.#spare = undefined;
    try {
      connection ??= await this.#open();
      await this.#ask(connection, object, send);
    } finally {
      this.#inUse--;
      if (connection && this.#connections.has(connection) && !this.#spare) this.#spare = connection;
      else connection?.close();
    }
  }

  close(): void {
    this.#closed = true;
    for (const connection of this.#connections) connection.close();
  }

  async #open(): Promise<Connection> {
    const connection = await this.#dial();
    this.#connections.add(connection);
    void connection.closed.then(() => {
      this.#connections.delete(connection);
      if (this.#spare === connection) this.#spare = undefined;
    });
    // We may have reached a restarted daemon, to which the object's id means something else. A round trip on the first
    // connection rules that out.
    await this.#graph.connection.sync().catch((cause) => connection.close(cause));
    if (this.#closed) connection.close();
    return connection;
  }

  async #ask<Type extends InterfaceName>(
    connection: Connection,
    object: GraphObject<Type>,
    send: (proxy: RemoteObject<Type>) => void,
  ): Promise<void> {
    this.#graph.assertPresent(object);
    try {
      await connection.request(() => {
        const proxy = connection.bind(object);
        send(proxy);
        connection.release(proxy);
      });
    } catch (cause) {
      if (!(cause instanceof Refusal && cause.reason === 'no-answer')) throw cause;
      throw new Refusal('no-answer', `the program that owns object ${object.serial} does not answer`, { cause });
    }
  }
}
