// Deletes old recordings. They go in the order in which they were recorded, whatever their dates say.
import { Refusal } from '../base/errors.ts';
import { SerialQueue } from '../base/serial-queue.ts';
import type { Ages } from './ages.ts';
import { FULL } from './disk.ts';
import type { Files } from './files.ts';
import type { Space } from './folder.ts';
import type { Day, Library } from './library.ts';
import { folderOf, inOrderOfRecording, type Recording } from './names.ts';

/** One round for the limits, and one for the floor of free space. */
const MAX_WAITING_ROUNDS = 2;

export interface RetentionOptions {
  library: Library;
  files: Files;
  ages: Ages;
  maxAgeMs: number;
  maxBytes: number;
}

/** Is given the oldest recording, and the bytes that the round has freed so far. */
type Rule = (oldest: Recording, freedBytes: number) => boolean;

export class Retention {
  readonly #options: RetentionOptions;
  /** Two rounds at once would each free what both need. */
  readonly #rounds = new SerialQueue(MAX_WAITING_ROUNDS);

  constructor(options: RetentionOptions) {
    this.#options = options;
  }

  /** Keeps to the limits of age and size. It does not touch the disk unless something must go. */
  enforceLimits(): Promise<void> {
    const { library, ages, maxAgeMs, maxBytes } = this.#options;
    return this.#rounds.run(() => {
      const excessBytes = library.bytesOf() - maxBytes;
      return this.#deleteWhile((oldest, freedBytes) => freedBytes < excessBytes || ages.ageOf(oldest) > maxAgeMs);
    });
  }

  /**
   * Deletes recordings until the floor of free space is reached. If all of them together would not be enough, something
   * else has filled the disk. They are then kept, and this rejects.
   */
  async makeRoom({ freeBytes, floorBytes }: Space): Promise<void> {
    const missingBytes = floorBytes - freeBytes;
    if (missingBytes <= 0) return;
    const deletableBytes = this.#options.library.days.reduce((sum, { bytes }) => sum + bytes, 0);
    if (deletableBytes < missingBytes) throw new Refusal('not-stored', FULL);
    await this.#rounds.run(() => this.#deleteWhile((_, freedBytes) => freedBytes < missingBytes));
  }

  async #deleteWhile(mustGo: Rule): Promise<void> {
    const { library, files } = this.#options;
    /** Each day's files that have yet to be looked at. Until a day has been read, only its oldest is known. */
    const queues = library.days.map((day) => ({ day, recordings: [day.oldest], isRead: false }));
    let freedBytes = 0;
    try {
      for (;;) {
        const heads = queues.flatMap((queue) => queue.recordings.slice(0, 1).map((oldest) => ({ queue, oldest })));
        const [head] = heads.sort((a, b) => inOrderOfRecording(a.oldest, b.oldest));
        if (!head || !mustGo(head.oldest, freedBytes)) return;
        const { queue, oldest } = head;
        if (queue.isRead) {
          queue.recordings.shift();
          if (await files.delete(oldest)) freedBytes += oldest.bytes;
        } else {
          queue.isRead = true;
          queue.recordings = await this.#closedIn(queue.day);
          // What somebody else has deleted counts as freed.
          freedBytes += Math.max(queue.day.bytes - queue.recordings.reduce((sum, { bytes }) => sum + bytes, 0), 0);
        }
      }
    } finally {
      for (const { day } of queues.filter(({ isRead }) => isRead)) {
        if ((await this.#closedIn(day)).length === 0) await files.removeIfEmpty(folderOf(day.source, day.day));
      }
    }
  }

  async #closedIn({ source, day }: Day): Promise<Recording[]> {
    const { library, files } = this.#options;
    return (await library.readDay(source, day)).filter((recording) => !files.isBeingWritten(recording));
  }
}
