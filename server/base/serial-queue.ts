import { Refusal } from './errors.ts';

/** Runs asynchronous tasks one at a time, in the order in which they were given. */
export class SerialQueue {
  readonly #maxWaiting: number;
  #waiting = 0;
  #last: Promise<unknown> = Promise.resolve();

  constructor(maxWaiting: number) {
    this.#maxWaiting = maxWaiting;
  }

  /** Settles as the task does. Rejects with a Refusal, and does not run the task, if too many are waiting. */
  async run<Result>(task: () => Promise<Result>): Promise<Result> {
    if (this.#waiting >= this.#maxWaiting) {
      throw new Refusal('not-stored', `${this.#maxWaiting} changes are waiting for the disk already: try again later`);
    }
    this.#waiting++;
    const result = this.#last.then(task).finally(() => this.#waiting--);
    // A task's failure is its own caller's business, and must not stop the next task.
    this.#last = Promise.allSettled([result]);
    return result;
  }

  /** Resolves once the tasks that were given so far have ended. */
  async drained(): Promise<void> {
    await this.#last;
  }
}
