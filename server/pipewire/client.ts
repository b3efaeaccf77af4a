import { EventEmitter } from 'node:events';
import type { Logger } from 'pino';
import { messageOf } from '../errors.ts';
import { Connection } from './connection.ts';
import { Graph } from './graph.ts';
import { connectToAny } from './socket.ts';

const RETRY_MS = 250;

/** A daemon that we are connected to. */
export interface Daemon {
  readonly socketPath: string;
  readonly graph: Graph;
}

/** Stays connected to PipeWire, through late starts and restarts. Owns the connection. */
export class PipeWireClient extends EventEmitter<{ connected: [Daemon]; disconnected: [] }> {
  /** Set while connected, once the registry has been read. */
  daemon: Daemon | undefined;

  readonly #log: Logger;
  #socketPaths: readonly string[] = [];
  #connection: Connection | undefined;
  #retryTimer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(log: Logger) {
    super();
    this.#log = log;
  }

  /** Makes the first attempt. It goes on in the background if nothing listens, and throws if what listens is broken. */
  async start(socketPaths: readonly string[]): Promise<void> {
    this.#socketPaths = socketPaths;
    if (!(await this.#connect())) this.#retry();
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#retryTimer);
    this.#connection?.close();
  }

  async #connect(): Promise<boolean> {
    const found = await connectToAny(this.#socketPaths);
    if (!found || this.#closed) {
      found?.socket.destroy();
      return false;
    }
    const connection = new Connection(found.socket, { 'application.name': 'Pipeglass' }, this.#log);
    this.#connection = connection;
    const graph = new Graph(connection);
    await graph.settled().catch((cause) => {
      const fix = 'restart it (systemctl --user restart pipewire), or use --pipewire embedded';
      throw new Error(`PipeWire at ${found.path} is not working (${messageOf(cause)}): ${fix}`, { cause });
    });

    this.daemon = { socketPath: found.path, graph };
    this.#log.debug({ version: connection.daemonVersion }, 'read the registry');
    this.emit('connected', this.daemon);
    void connection.closed.then((cause) => {
      this.daemon = undefined;
      if (this.#closed) return;
      this.#log.warn({ cause: cause.message }, 'lost PipeWire; reconnecting');
      this.emit('disconnected');
      this.#retry();
    });
    return true;
  }

  #retry(): void {
    if (this.#closed) return;
    this.#retryTimer = setTimeout(async () => {
      const connected = await this.#connect().catch((error) => this.#log.warn(messageOf(error)));
      if (connected) this.#log.info({ socket: this.daemon?.socketPath }, 'connected to PipeWire');
      else this.#retry();
    }, RETRY_MS);
  }
}
