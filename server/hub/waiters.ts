import type { Timer } from '../base/clock.ts';
import type { MediaFrame, PixelOutput } from '../engine/messages.ts';

interface Waiter {
  readonly output: PixelOutput | undefined;
  readonly deadline: Timer | undefined;
  resolve(frame: MediaFrame | undefined): void;
  reject(error: unknown): void;
}

/** Those who wait for a capture to be live, or with an output for a still. */
export class Waiters {
  readonly #waiters = new Set<Waiter>();

  /** The stills that are waited for. */
  get outputs(): PixelOutput[] {
    return [...new Set([...this.#waiters].flatMap(({ output }) => output ?? []))];
  }

  /** `startDeadline` gets a way to give up on this waiter alone. */
  add(
    output: PixelOutput | undefined,
    startDeadline: (giveUp: (error: unknown) => void) => Timer | undefined,
  ): Promise<MediaFrame | undefined> {
    return new Promise((resolve, reject) => {
      const deadline = startDeadline((error) => this.#remove(waiter).reject(error));
      const waiter = { output, deadline, resolve, reject };
      this.#waiters.add(waiter);
    });
  }

  resolve(output: PixelOutput | undefined, frame?: MediaFrame): void {
    for (const waiter of this.#waiters) if (waiter.output === output) this.#remove(waiter).resolve(frame);
  }

  rejectAll(error: unknown): void {
    for (const waiter of this.#waiters) this.#remove(waiter).reject(error);
  }

  #remove(waiter: Waiter): Waiter {
    this.#waiters.delete(waiter);
    waiter.deadline?.close();
    return waiter;
  }
}
