import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { StateFile, type StateFormat } from './state-file.ts';

/** A folder with one file for each record. Taking a right back is then a deletion, which works on a full disk. */
export class Records<Content extends { id: string }> {
  readonly #folder: string;
  readonly #format: StateFormat<Content>;

  constructor(folder: string, format: StateFormat<Content>) {
    this.#folder = folder;
    this.#format = format;
  }

  readAll(): Content[] {
    const names = existsSync(this.#folder) ? readdirSync(this.#folder).filter((name) => name.endsWith('.json')) : [];
    return names.sort().flatMap((name) => this.#file(name.replace(/\.json$/, '')).read() ?? []);
  }

  write(content: Content): void {
    this.#file(content.id).write(content);
  }

  delete(id: string): void {
    this.#file(id).delete();
  }

  /** A copy under another name counts as damaged: it would outlive the record's deletion. */
  #file(id: string): StateFile<Content> {
    return new StateFile<Content>(join(this.#folder, `${id}.json`), {
      ...this.#format,
      isValid: (content): content is Record<string, unknown> & Content =>
        content.id === id && this.#format.isValid(content),
    });
  }
}
