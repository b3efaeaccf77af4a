import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Logger } from 'pino';
import { Refusal } from '../base/errors.ts';
import { Connection } from './connection.ts';
import { Graph, type GraphObject } from './graph.ts';
import { applyChange, catchUp, type MetadataEntry } from './metadata-entries.ts';
import type { Pod } from './pod.ts';
import { SideConnections } from './side-connections.ts';
import { connectToAny } from './socket.ts';

const properties = { 'application.name': 'Pipeglass' };

/** How to reach a daemon: the path of its socket, or a portal's function that gives a descriptor connected to it. */
export type Remote = string | (() => Promise<number>);

async function dial(remote: Remote): Promise<Duplex> {
  if (typeof remote !== 'string') return new Socket({ fd: await remote() });
  const found = connectToAny([remote]);
  if (!found) throw new Refusal('unavailable', 'PipeWire takes no further connection');
  return found.socket;
}

/**
 * A daemon that we are connected to. It owns all connections to it, and ends when the one that mirrors the registry
 * does.
 */
export class Daemon {
  readonly remote: Remote;
  readonly graph: Graph;
  readonly log: Logger;
  /**
   * The daemon's random number, which is the same on every connection to it. It is known once the graph has settled.
   */
  cookie = 0;

  readonly #side: SideConnections;

  constructor(socket: Duplex, remote: Remote, log: Logger) {
    this.remote = remote;
    this.log = log;
    const mirror = new Connection(socket, { properties, log });
    mirror.core.listen({
      info: ({ cookie }) => {
        this.cookie = cookie;
      },
    });
    this.graph = new Graph(mirror);
    this.#side = new SideConnections(
      this.graph,
      async () => new Connection(await dial(remote), { properties, log, follows: mirror }),
    );
    void mirror.closed.then(() => this.#side.close());
  }

  static async through(remote: Remote, log: Logger): Promise<Daemon> {
    return new Daemon(await dial(remote), remote, log);
  }

  /**
   * The path of the daemon's socket. It is undefined behind a portal, which shows only some nodes, and no ports, links
   * or devices.
   */
  get socketPath(): string | undefined {
    return typeof this.remote === 'string' ? this.remote : undefined;
  }

  /** Whether the object is the Client of one of our own connections. */
  isOwnClient({ id }: GraphObject): boolean {
    return [this.graph.connection.client.globalId, ...this.#side.clientIds].includes(id);
  }

  setParam(object: GraphObject<'Device' | 'Node'>, id: number, values: Pod[]): Promise<void> {
    return this.#side.ask(object as GraphObject<'Device'>, (proxy) => {
      for (const param of values) proxy.call('setParam', { id, flags: 0, param });
    });
  }

  /**
   * Reads a Metadata object anew, because its mirror can miss changes. The daemon drops them while any client is
   * binding the object, and WirePlumber 0.4 announces none for a Clear.
   */
  async refresh(object: GraphObject<'Metadata'>): Promise<void> {
    const before = new Map(object.entries);
    const fresh = new Map<string, MetadataEntry>();
    await this.#side.ask(object, (proxy) => proxy.listen({ property: (change) => applyChange(fresh, change) }));
    if (object.entries && catchUp(object.entries, before, fresh) && this.graph.has(object)) {
      this.graph.emit('changed', object, undefined);
    }
  }

  close(): void {
    this.graph.connection.close();
  }
}
