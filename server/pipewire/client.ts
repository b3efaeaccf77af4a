import { EventEmitter } from 'node:events';
import type { Logger } from 'pino';
import { messageOf, Refusal } from '../base/errors.ts';
import { Daemon } from './daemon.ts';
import { connectToAny } from './socket.ts';

const RETRY_MS = 250;

/** Stays connected to PipeWire, through late starts and restarts. It owns the current `Daemon`. */
export class PipeWireClient extends EventEmitter<{ connected: [Daemon]; disconnected: [] }> {
  /** This is set while the client is connected, once the registry has been read. */
  daemon: Daemon | undefined;
  /** How often the connection was lost. */
  losses = 0;

  readonly #log: Logger;
  #socketPaths: readonly string[] = [];
  #latest: Daemon | undefined;
  #retryTimer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(log: Logger) {
    super();
    // Each published node and each output that it plays on adds a listener.
    this.setMaxListeners(0);
    this.#log = log;
  }

  /**
   * Makes the first attempt to connect. If nothing listens, it keeps trying in the background. If what listens is
   * broken, it throws.
   */
  async start(socketPaths: readonly string[]): Promise<void> {
    this.#socketPaths = socketPaths;
    if (!(await this.#connect())) this.#retry();
  }

  /** Resolves with the daemon once the mirror shows all that has happened in it so far. */
  async current(): Promise<Daemon> {
    const { daemon } = this;
    const why = this.#socketPaths.length > 0 ? '' : ' itself: it is starting, or runs with --pipewire portal';
    if (!daemon) throw new Refusal('unavailable', `not connected to PipeWire${why}`);
    await daemon.graph.settled();
    return daemon;
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#retryTimer);
    this.#latest?.close();
  }

  async #connect(): Promise<boolean> {
    const found = !this.#closed && connectToAny(this.#socketPaths);
    if (!found) return false;
    const daemon = new Daemon(found.socket, found.path, this.#log);
    const { closed } = daemon.graph.connection;
    this.#latest = daemon;
    await daemon.graph.settled().catch(async () => {
      const fix = 'restart it (systemctl --user restart pipewire), or use --pipewire embedded';
      const cause = await closed;
      throw new Error(`PipeWire at ${found.path} is not working (${cause.message}): ${fix}`, { cause });
    });

    this.daemon = daemon;
    this.emit('connected', daemon);
    void closed.then((cause) => {
      this.daemon = undefined;
      if (this.#closed) return;
      this.losses++;
      this.#log.warn({ cause: cause.message }, 'lost PipeWire; reconnecting');
      this.emit('disconnected');
      this.#retry();
    });
    return true;
  }

  /** Tries again until it connects. A failure is logged only if it differs from the one before. */
  #retry(lastFailure?: string): void {
    if (this.#closed) return;
    this.#retryTimer = setTimeout(async () => {
      const outcome = await this.#connect().catch(messageOf);
      if (outcome === true) return this.#log.info({ socket: this.daemon?.socketPath }, 'connected to PipeWire');
      if (outcome && outcome !== lastFailure && !this.#closed) this.#log.warn(outcome);
      this.#retry(outcome || undefined);
    }, RETRY_MS);
  }
}
