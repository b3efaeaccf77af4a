import type { Parent } from '../base/thread.ts';
import type { MediaFrame } from '../codecs/frame.ts';
import type { Report } from './messages.ts';

/** A worker's way to post frames, with a bound on how many may wait for the main thread. */
export class FrameQueue {
  readonly #parent: Parent<Report>;
  readonly #backlog: Int32Array;
  readonly #limit: number;

  constructor(parent: Parent<Report>, backlog: Int32Array, limit: number) {
    this.#parent = parent;
    this.#backlog = backlog;
    this.#limit = limit;
  }

  /** While it is, frames are skipped before they are encoded. */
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
