import type { Timer } from '../base/clock.ts';
import type { MediaFrame } from '../codecs/frame.ts';
import type { PixelFormatName } from '../codecs/table.ts';

interface Waiter {
  readonly format: PixelFormatName | undefined;
  readonly deadline: Timer | undefined;
  resolve(frame: MediaFrame | undefined): void;
  reject(error: unknown): void;
}

/** Those who wait for a capture to be live, or with an format for a still. */
export class Waiters {
  readonly #waiters = new Set<Waiter>();

  /** The formats in which stills are waited for. */
  get formats(): PixelFormatName[] {
    return [...new Set([...this.#waiters].flatMap(({ format }) => format ?? []))];
  }

  /**
   * Waits for a still in that format, or without one for the capture to be live. `startDeadline` gets a function that
   * rejects this waiter alone.
   */
  add(
    format: PixelFormatName | undefined,
    startDeadline: (giveUp: (error: unknown) => void) => Timer | undefined,
  ): Promise<MediaFrame | undefined> {
    return new Promise((resolve, reject) => {
      const deadline = startDeadline((error) => this.#remove(waiter).reject(error));
      const waiter = { format, deadline, resolve, reject };
      this.#waiters.add(waiter);
    });
  }

  resolve(format: PixelFormatName | undefined, frame?: MediaFrame): void {
    for (const waiter of this.#waiters) if (waiter.format === format) this.#remove(waiter).resolve(frame);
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
