import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf } from '../base/errors.ts';
import { makeFolder, parseOrUndefined, readText, syncFolder, unusable, withFile } from './disk.ts';
import type { Format } from './format.ts';

/** A JSON file in the state folder, with a format version. A crash leaves the old content or the new, never a mix. */
export class StateFile<Content extends object> {
  readonly #path: string;
  readonly #format: Format<Content>;

  constructor(path: string, format: Format<Content>) {
    this.#path = path;
    this.#format = format;
  }

  /**
   * Returns the content, or undefined if there is no file. A file that is damaged or newer is an error. An older one is
   * migrated in memory and stays as it is until the next write, so it also opens on a full disk.
   */
  read(): Content | undefined {
    const text = readText(this.#path);
    if (text === undefined) return undefined;
    const stored = parseOrUndefined(text);
    const content = this.#format.read(stored, stored?.version);
    if (content === undefined) throw this.#format.refusal(this.#path, stored?.version);
    return content;
  }

  /** Writes the content, which is on disk when this returns. */
  write(content: Content): void {
    const folder = dirname(this.#path);
    const temporary = `${this.#path}.new`;
    const text = `${JSON.stringify({ ...content, version: this.#format.version }, null, 2)}\n`;
    try {
      makeFolder(folder);
      // A crash may have left a temporary file behind.
      rmSync(temporary, { force: true });
      try {
        withFile(temporary, 'wx', (fd) => writeFileSync(fd, text));
        renameSync(temporary, this.#path);
      } finally {
        rmSync(temporary, { force: true });
      }
      syncFolder(folder);
    } catch (cause) {
      throw unusable(cause);
    }
  }

  /** Deletes the file, which is gone from the disk when this returns. Unlike a write, this needs no free space. */
  delete(): void {
    try {
      rmSync(this.#path);
      syncFolder(dirname(this.#path));
    } catch (cause) {
      if (codeOf(cause) !== 'ENOENT') throw unusable(cause);
    }
  }
}
