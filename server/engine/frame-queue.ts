import type { Parent } from '../base/thread.ts';
import type { MediaFrame } from '../codecs/frame.ts';
import type { Report } from './messages.ts';

/** Posts a worker's frames to the main thread, and counts how many are still waiting there. */
export class FrameQueue {
  readonly #parent: Parent<Report>;
  readonly #backlog: Int32Array;
  readonly #limit: number;

  constructor(parent: Parent<Report>, backlog: Int32Array, limit: number) {
    this.#parent = parent;
    this.#backlog = backlog;
    this.#limit = limit;
  }

  /** While the queue is full, the worker skips frames before it encodes them. */
  get isFull(): boolean {
    return Atomics.load(this.#backlog, 0) >= this.#limit;
  }

  post(key: string, frames: readonly MediaFrame[]): void {
    for (const frame of frames) {
      Atomics.add(this.#backlog, 0, 1);
      this.#parent.report({ type: 'frame', key, frame }, [frame.data.buffer]);
    }
  }
}
