import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf } from '../errors.ts';
import {
  makeFolder,
  parseOrUndefined,
  readText,
  syncFolder,
  unreadable,
  unusable,
  type Versioned,
  withFile,
} from './disk.ts';

export interface StateFormat<Content> extends Versioned {
  isValid(content: Record<string, unknown>): content is Record<string, unknown> & Content;
}

/** A JSON file in the state folder, with a format version. A crash leaves the old content or the new, never a mix. */
export class StateFile<Content extends object> {
  readonly #path: string;
  readonly #format: StateFormat<Content>;

  constructor(path: string, format: StateFormat<Content>) {
    this.#path = path;
    this.#format = format;
  }

  /** Undefined if there is no file. One that is damaged or newer is an error, and is left as it is. */
  read(): Content | undefined {
    const text = readText(this.#path);
    if (text === undefined) return undefined;
    const content = parseOrUndefined(text);
    if (content?.version === this.#format.version && this.#format.isValid(content)) return content;
    throw unreadable(this.#path, content?.version, this.#format);
  }

  /** On disk when it returns. */
  write(content: Content): void {
    const [folder, temporary] = [dirname(this.#path), `${this.#path}.new`];
    const text = `${JSON.stringify({ ...content, version: this.#format.version }, null, 2)}\n`;
    try {
      makeFolder(folder);
      rmSync(temporary, { force: true }); // a crash may have left one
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

  /** Gone from the disk when it returns. Unlike a write, this needs no free space. */
  delete(): void {
    try {
      rmSync(this.#path);
      syncFolder(dirname(this.#path));
    } catch (cause) {
      if (codeOf(cause) !== 'ENOENT') throw unusable(cause);
    }
  }
}
