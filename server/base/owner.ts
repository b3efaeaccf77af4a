import type { Logger } from 'pino';

interface Closeable {
  close(): unknown;
}

/** Closes the resources that it was given, once, in reverse order. A resource that fails to close stops no other. */
export class Owner {
  readonly #log: Pick<Logger, 'error'>;
  readonly #owned: Closeable[] = [];
  #closing: Promise<void> | undefined;

  constructor(log: Pick<Logger, 'error'>) {
    this.#log = log;
  }

  /** After `close()`, this closes the resource at once and throws, which stops the code that was still opening things. */
  add<Resource extends Closeable>(resource: Resource): Resource {
    if (this.#closing) {
      void this.#closeOne(resource);
      throw new Error('stopped while starting');
    }
    this.#owned.push(resource);
    return resource;
  }

  /** Never rejects. */
  close(): Promise<void> {
    this.#closing ??= this.#closeAll();
    return this.#closing;
  }

  async #closeAll(): Promise<void> {
    for (const resource of this.#owned.toReversed()) await this.#closeOne(resource);
  }

  async #closeOne(resource: Closeable): Promise<void> {
    try {
      await resource.close();
    } catch (error) {
      this.#log.error({ err: error }, 'a part could not be closed');
    }
  }
}
