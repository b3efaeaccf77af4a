import { open, rename, rm } from 'node:fs/promises';
import { parseOrUndefined, readText, unreadable, type Versioned } from './disk.ts';

export interface JournalFormat<Line> extends Versioned {
  isValid(line: unknown): line is Line;
}

async function writeLines(path: string, flags: string, lines: readonly object[]): Promise<void> {
  const file = await open(path, flags, 0o600);
  try {
    await file.appendFile(lines.map((line) => `${JSON.stringify(line)}\n`).join(''));
    await file.datasync();
  } finally {
    await file.close();
  }
}

/** A file of JSON lines, the first of which has the version. Written off the main thread, one call at a time. */
export class Journal<Line extends object> {
  readonly #path: string;
  readonly #format: JournalFormat<Line>;
  /** Undefined while the file is missing or may end in half a line, when it must be replaced and not added to. */
  #length: number | undefined;

  constructor(path: string, format: JournalFormat<Line>) {
    this.#path = path;
    this.#format = format;
  }

  /** Half a line at the end is from a crash or a full disk, and left out. Any other damage is an error. */
  read(): Line[] {
    const texts = readText(this.#path)?.split('\n');
    if (!texts) return [];
    const unfinished = texts.pop();
    const [header, ...lines]: unknown[] = texts.map(parseOrUndefined);
    const { version } = (header ?? {}) as { version?: unknown };
    if (version !== this.#format.version || !lines.every(this.#format.isValid)) {
      throw unreadable(this.#path, version, this.#format);
    }
    this.#length = unfinished ? undefined : lines.length;
    return lines;
  }

  /** Adds `fresh`. If that would make more than `maxLength` lines, `whole` replaces the file instead. */
  async write(fresh: readonly Line[], whole: () => readonly Line[], maxLength: number): Promise<void> {
    const length = (this.#length ?? Number.POSITIVE_INFINITY) + fresh.length;
    this.#length = undefined;
    if (length <= maxLength) {
      await writeLines(this.#path, 'a', fresh);
      this.#length = length;
      return;
    }
    const [temporary, lines] = [`${this.#path}.new`, whole()];
    try {
      await writeLines(temporary, 'w', [{ version: this.#format.version }, ...lines]);
      await rename(temporary, this.#path);
    } finally {
      await rm(temporary, { force: true });
    }
    this.#length = lines.length;
  }
}
