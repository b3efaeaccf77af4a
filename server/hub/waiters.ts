import type { Timer } from '../base/clock.ts';
import type { MediaFrame } from '../codecs/frame.ts';
import { renditionKey } from '../codecs/rendition-spec.ts';
import type { Command, Delivery, StillWish } from '../engine/messages.ts';

export interface WaitOptions {
  /** The wait is given up when this aborts. */
  signal?: AbortSignal | undefined;
  /** The waiter outlasts a stall, a replug and a picture that cannot be made, as a stream does. */
  isPatient?: boolean;
}

interface Waiter {
  /** Without one, it waits for the capture to be live. */
  readonly wish: StillWish | undefined;
  readonly key: string | undefined;
  readonly isPatient: boolean;
  release(): void;
  resolve(frame: MediaFrame | undefined): void;
  reject(error: unknown): void;
}

/** Those who wait for a capture to be live, or for a still. It keeps the worker told which stills are wanted. */
export class Waiters {
  readonly #send: (command: Command) => void;
  readonly #waiters = new Set<Waiter>();

  constructor(send: (command: Command) => void) {
    this.#send = send;
  }

  /** `startDeadline` gets a function that rejects this waiter alone. */
  add(
    wish: StillWish | undefined,
    { signal, isPatient = false }: WaitOptions,
    startDeadline: (giveUp: (error: unknown) => void) => Timer | undefined,
  ): Promise<MediaFrame | undefined> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const onAbort = () => this.#giveUp(waiter, signal?.reason);
      const deadline = startDeadline((error) => this.#giveUp(waiter, error));
      const release = () => {
        deadline?.close();
        signal?.removeEventListener('abort', onAbort);
      };
      const waiter = { wish, key: wish && renditionKey(wish.spec), isPatient, release, resolve, reject };
      signal?.addEventListener('abort', onAbort);
      this.#waiters.add(waiter);
      if (wish) this.#send({ type: 'still', wish });
    });
  }

  onLive(): void {
    for (const waiter of this.#waiters) {
      if (waiter.wish) this.#send({ type: 'still', wish: waiter.wish });
      else this.#remove(waiter).resolve(undefined);
    }
  }

  /** One picture serves all who wait for an earlier time. The worker is asked again for the others. */
  onStill({ wish: { spec }, timeUs, frame }: Delivery & { type: 'still' }): void {
    const left: number[] = [];
    for (const waiter of this.#withKey(renditionKey(spec))) {
      const afterUs = waiter.wish?.afterUs ?? 0;
      if (timeUs > afterUs && (frame || !waiter.isPatient)) this.#remove(waiter).resolve(frame);
      else left.push(Math.max(afterUs, timeUs));
    }
    if (left.length > 0) this.#send({ type: 'still', wish: { spec, afterUs: Math.min(...left) } });
  }

  /** Rejects those who are not patient. */
  fail(error: unknown): void {
    for (const waiter of this.#waiters) if (!waiter.isPatient) this.#giveUp(waiter, error);
  }

  close(error: unknown): void {
    for (const waiter of this.#waiters) this.#remove(waiter).reject(error);
  }

  #withKey(key: string | undefined): Waiter[] {
    return [...this.#waiters].filter((waiter) => waiter.key === key);
  }

  #giveUp(waiter: Waiter, error: unknown): void {
    this.#remove(waiter).reject(error);
    if (waiter.wish && this.#withKey(waiter.key).length === 0) this.#send({ type: 'no-still', spec: waiter.wish.spec });
  }

  #remove(waiter: Waiter): Waiter {
    this.#waiters.delete(waiter);
    waiter.release();
    return waiter;
  }
}
