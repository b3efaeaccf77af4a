/** The inbox yields to the event loop once its tasks have taken this long. */
const SLICE_MS = 5;

/**
 * Runs the tasks that messages from workers bring, in order, and lets the event loop turn between them. Node alone handles
 * up to 1,000 messages of a port in one turn. If frames came faster than a crowd is served, then no socket and no timer
 * would be attended to for half a minute. The inbox needs no limit of its own, because each worker limits how much
 * media it has waiting for the main thread.
 */
export class Inbox {
  readonly #tasks: (() => void)[] = [];
  /** How long the tasks have taken since the inbox last yielded. */
  #spentMs = 0;

  /** The task runs at once, unless the inbox is yielding. */
  add(task: () => void): void {
    this.#tasks.push(task);
    if (this.#spentMs < SLICE_MS) this.#runSlice();
  }

  #runSlice(): void {
    while (this.#spentMs < SLICE_MS) {
      const task = this.#tasks.shift();
      if (!task) return;
      const began = performance.now();
      task();
      this.#spentMs += performance.now() - began;
    }
    setImmediate(() => {
      this.#spentMs = 0;
      this.#runSlice();
    });
  }
}
