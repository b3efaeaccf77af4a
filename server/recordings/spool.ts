import type { Clock } from '../base/clock.ts';
import type { FileStart, Fragment } from './cutter.ts';
import type { FileWriter } from './file-writer.ts';

/** This much of one source may wait for the disk. That is a minute of most cameras. */
const MOST_WAITING = { bytes: 32e6, fragments: 120 };

export type Writer = Pick<FileWriter, 'append' | 'close'>;

export interface SpoolOptions {
  clock: Clock;
  /** Called as a file's first fragment is queued. What it returns is called when that fragment's turn has come. */
  planFile(start: FileStart): () => Promise<Writer>;
  /** Rejects with the cause if nothing may be written now. */
  assertWritable(): Promise<void>;
  onWritten(): void;
  /** All that was waiting has been dropped, and so is the rest of the file. */
  onFailure(error: unknown): void;
}

interface File {
  readonly start: FileStart;
  readonly create: () => Promise<Writer>;
  writer?: Writer;
  hasFailed?: boolean;
}

/** Holds one source's fragments until the disk has taken them. It owns the file that is being written. */
export class Spool {
  readonly #options: SpoolOptions;
  /** The first is being written. */
  #waiting: { file: File; fragment: Fragment; sinceMs: number }[] = [];
  #newest: File | undefined;
  #writing: Promise<void> = Promise.resolve();
  /** A file is synced while the next is written, because an SD card can take seconds for that. */
  #finishing: Promise<void> = Promise.resolve();

  constructor(options: SpoolOptions) {
    this.#options = options;
  }

  /** When this is set, the caller ends its file and adds no more until the spool is empty. */
  get isFull(): boolean {
    const bytes = this.#waiting.reduce((sum, { fragment }) => sum + fragment.bytes, 0);
    return bytes >= MOST_WAITING.bytes || this.#waiting.length >= MOST_WAITING.fragments;
  }

  /** How long the oldest fragment has waited. */
  get waitedMs(): number {
    const [oldest] = this.#waiting;
    return oldest ? this.#options.clock.nowMs() - oldest.sinceMs : 0;
  }

  add(fragment: Fragment): void {
    const { file: start } = fragment;
    if (this.#newest?.start !== start) this.#newest = { start, create: this.#options.planFile(start) };
    if (this.#newest.hasFailed) return;
    const count = this.#waiting.push({ file: this.#newest, fragment, sinceMs: this.#options.clock.nowMs() });
    if (count === 1) this.#writing = this.#writing.then(() => this.#writeAll());
  }

  /** Resolves once all that was added is written, and each file that has ended is finished. It never rejects. */
  async drained(): Promise<void> {
    await this.#writing;
    await this.#finishing;
  }

  async #writeAll(): Promise<void> {
    for (let [next] = this.#waiting; next; [next] = this.#waiting) {
      const { file, fragment } = next;
      try {
        await this.#options.assertWritable();
        file.writer ??= await file.create();
        await file.writer.append(fragment.runs);
      } catch (error) {
        return this.#fail(file, error);
      }
      this.#waiting.shift();
      this.#options.onWritten();
      if (fragment.isLast) await this.#finish(file);
    }
  }

  async #finish({ writer }: File): Promise<void> {
    await this.#finishing;
    this.#finishing = Promise.resolve(writer?.close()).catch((error) => this.#options.onFailure(error));
  }

  async #fail(file: File, error: unknown): Promise<void> {
    if (this.#newest) this.#newest.hasFailed = true;
    this.#waiting = [];
    this.#options.onFailure(error);
    await this.#finish(file);
  }
}
