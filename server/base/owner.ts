interface Closeable {
  close(): unknown;
}

/** Closes what it was given, in reverse order, once. */
export class Owner {
  readonly #owned: Closeable[] = [];
  #closing: Promise<void> | undefined;

  /** What comes after `close()` is closed at once, and its opener is stopped by an exception. */
  add<Resource extends Closeable>(resource: Resource): Resource {
    if (this.#closing) {
      resource.close();
      throw new Error('stopped while starting');
    }
    this.#owned.push(resource);
    return resource;
  }

  close(): Promise<void> {
    this.#closing ??= (async () => {
      for (const resource of this.#owned.toReversed()) await resource.close();
    })();
    return this.#closing;
  }
}
