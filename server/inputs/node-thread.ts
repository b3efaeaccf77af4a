import { Thread } from '../base/thread.ts';
import type { PipeWireClient } from '../pipewire/client.ts';

const RETRY_MS = 1000;

export interface NodeThreadListener<Report> {
  /** A new thread has begun, which knows nothing of the commands that were sent before. */
  onStart?(): void;
  onReport?(report: Report): void;
  onFailure(error: Error): void;
}

/** Keeps a worker running that publishes nodes, on whichever daemon the client is connected to. */
export class NodeThread<Settings, Command = never, Report = never> {
  readonly #client: PipeWireClient;
  readonly #open: (socket: string) => Thread<Settings, Command, Report>;
  #thread: Thread<Settings, Command, Report> | undefined;
  #retryTimer: NodeJS.Timeout | undefined;

  constructor(
    client: PipeWireClient,
    entry: string,
    settingsFor: (socket: string) => Settings,
    listener: NodeThreadListener<Report>,
  ) {
    this.#client = client;
    const onFailure = (error: Error) => {
      this.#thread = undefined;
      clearTimeout(this.#retryTimer);
      this.#retryTimer = setTimeout(this.#start, RETRY_MS);
      listener.onFailure(error);
    };
    this.#open = (socket) => {
      listener.onStart?.();
      return new Thread(entry, settingsFor(socket), { onReport: listener.onReport, onFailure });
    };
    client.on('connected', this.#start);
    this.#start();
  }

  /** Returns false, and drops the command, if there is no thread now. */
  send(command: Command): boolean {
    this.#thread?.send(command);
    return this.#thread !== undefined;
  }

  async close(): Promise<void> {
    this.#client.off('connected', this.#start);
    clearTimeout(this.#retryTimer);
    await this.#thread?.close();
  }

  readonly #start = (): void => {
    const socket = this.#client.daemon?.socketPath;
    if (socket) this.#thread ??= this.#open(socket);
  };
}
