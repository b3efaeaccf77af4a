import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { removeUnfinished } from './disk.ts';
import type { Format } from './format.ts';
import { StateFile } from './state-file.ts';

/** A folder with one file for each record. Revoking a right is then a deletion, which works on a full disk. */
export class Records<Content extends { id: string }> {
  readonly #folder: string;
  readonly #format: Format<Content>;

  constructor(folder: string, format: Format<Content>) {
    this.#folder = folder;
    this.#format = format;
  }

  /** Call it once, at the start. */
  readAll(): Content[] {
    removeUnfinished(this.#folder);
    const names = existsSync(this.#folder) ? readdirSync(this.#folder).filter((name) => name.endsWith('.json')) : [];
    return names.sort().flatMap((name) => this.#file(name.replace(/\.json$/, '')).read() ?? []);
  }

  write(content: Content): Promise<void> {
    return this.#file(content.id).write(content);
  }

  delete(id: string): Promise<void> {
    return this.#file(id).delete();
  }

  /**
   * Returns a record's file. A copy of a record under another name counts as damaged, because it would outlive the
   * record's deletion.
   */
  #file(id: string): StateFile<Content> {
    const format = this.#format.where((content) => content.id === id);
    return new StateFile(join(this.#folder, `${id}.json`), format);
  }
}
