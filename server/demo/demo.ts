import type { Logger } from 'pino';
import type { PipeWireClient } from '../pipewire/client.ts';
import { Thread } from '../thread.ts';

const RETRY_MS = 1000;

/** Keeps the demo sources published on whichever daemon the client is connected to. */
export class Demo {
  readonly #client: PipeWireClient;
  readonly #log: Logger;
  #thread: Thread<string, never, never> | undefined;
  #retryTimer: NodeJS.Timeout | undefined;

  constructor(client: PipeWireClient, log: Logger) {
    this.#client = client;
    this.#log = log;
    client.on('connected', this.#publish);
    this.#publish();
  }

  async close(): Promise<void> {
    this.#client.off('connected', this.#publish);
    clearTimeout(this.#retryTimer);
    await this.#thread?.close();
  }

  readonly #publish = (): void => {
    const socketPath = this.#client.daemon?.socketPath;
    if (!socketPath || this.#thread) return;
    this.#thread = new Thread(new URL('./worker.js', import.meta.url), socketPath, {
      onFailure: ({ message }) => {
        this.#log.warn({ cause: message }, 'the demo sources stopped');
        this.#thread = undefined;
        clearTimeout(this.#retryTimer);
        this.#retryTimer = setTimeout(this.#publish, RETRY_MS);
      },
    });
  };
}
