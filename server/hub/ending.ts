/** A stream's life: it is closed once, with a cause that is worded for its viewer, and its listeners are told. */
export abstract class Ending {
  readonly #listeners: ((cause: string) => void)[] = [];
  #cause: string | undefined;

  /** Why the stream was closed, or undefined while it is open. */
  get cause(): string | undefined {
    return this.#cause;
  }

  /** The listener is called during `close()`, or at once if the stream is closed already. */
  onClose(listener: (cause: string) => void): void {
    if (this.#cause === undefined) this.#listeners.push(listener);
    else listener(this.#cause);
  }

  /** Nothing is delivered after this call. */
  close(cause = 'it has finished'): void {
    if (this.#cause !== undefined) return;
    this.#cause = cause;
    this.release();
    for (const listener of this.#listeners) listener(cause);
  }

  /** Lets go of what the stream holds. It is called once, before the listeners. */
  protected abstract release(): void;
}
