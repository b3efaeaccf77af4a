import { rename, rm } from 'node:fs/promises';
import { parseOrUndefined, readText, withFile } from './disk.ts';
import type { Format } from './format.ts';

const writeLines = (path: string, flags: string, lines: readonly object[]) =>
  withFile(path, flags, (file) => file.appendFile(lines.map((line) => `${JSON.stringify(line)}\n`).join('')));

/**
 * A file of JSON lines, whose first line has the version. It is written off the main thread. The caller makes one call
 * at a time.
 */
export class Journal<Line extends object> {
  readonly #path: string;
  readonly #format: Format<Line>;
  /**
   * The number of lines in the file. It is undefined while the file must be replaced and not appended to, because it is
   * missing, has an older version, or may end in half a line.
   */
  #length: number | undefined;

  constructor(path: string, format: Format<Line>) {
    this.#path = path;
    this.#format = format;
  }

  /**
   * Reads every line. Half a line at the end comes from a crash or a full disk, and is left out. Any other damage is an
   * error.
   */
  read(): Line[] {
    const texts = readText(this.#path)?.split('\n');
    if (!texts) return [];
    const unfinished = texts.pop();
    const [header, ...stored] = texts.map(parseOrUndefined);
    const version = header?.version;
    const lines = stored.map((line) => this.#format.read(line, version));
    const isKnown = typeof version === 'number' && version >= 1 && version <= this.#format.version;
    if (!isKnown || !lines.every((line) => line !== undefined)) throw this.#format.refusal(this.#path, version);
    this.#length = unfinished || version !== this.#format.version ? undefined : lines.length;
    return lines;
  }

  /** Appends `fresh`. If that would make more than `maxLength` lines, the file is replaced by `whole` instead. */
  async write(fresh: readonly Line[], whole: () => readonly Line[], maxLength: number): Promise<void> {
    const length = (this.#length ?? Number.POSITIVE_INFINITY) + fresh.length;
    this.#length = undefined;
    if (length <= maxLength) {
      await writeLines(this.#path, 'a', fresh);
      this.#length = length;
      return;
    }
    const temporary = `${this.#path}.new`;
    const lines = whole();
    try {
      await writeLines(temporary, 'w', [{ version: this.#format.version }, ...lines]);
      await rename(temporary, this.#path);
    } finally {
      await rm(temporary, { force: true });
    }
    this.#length = lines.length;
  }
}
