import { rename, rm, unlink } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf } from '../base/errors.ts';
import { diskQueue, makeFolder, parseOrUndefined, readText, syncFolder, unusable, withFile } from './disk.ts';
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

  /** Resolves once the content is on disk. */
  write(content: Content): Promise<void> {
    const text = `${JSON.stringify(this.#format.write(content), null, 2)}\n`;
    return diskQueue.run(() => this.#replaceWith(text));
  }

  /** Resolves once the file is gone from the disk. Unlike a write, this needs no free space. */
  delete(): Promise<void> {
    return diskQueue.run(() => this.#remove());
  }

  async #replaceWith(text: string): Promise<void> {
    const folder = dirname(this.#path);
    const temporary = `${this.#path}.new`;
    try {
      await makeFolder(folder);
      // A crash may have left a temporary file behind.
      await rm(temporary, { force: true });
      try {
        await withFile(temporary, 'wx', (file) => file.writeFile(text));
        await rename(temporary, this.#path);
      } finally {
        await rm(temporary, { force: true });
      }
      await syncFolder(folder);
    } catch (cause) {
      throw unusable(cause);
    }
  }

  async #remove(): Promise<void> {
    try {
      await unlink(this.#path);
      await syncFolder(dirname(this.#path));
    } catch (cause) {
      if (codeOf(cause) !== 'ENOENT') throw unusable(cause);
    }
  }
}
