import { closeSync, fsyncSync, mkdirSync, openSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf, messageOf } from '../errors.ts';

export interface StateFormat<Content> {
  version: number;
  isValid(content: Record<string, unknown>): content is Record<string, unknown> & Content;
  /** What the user loses by deleting a damaged file. */
  ifDeleted: string;
}

function withFile(path: string, flags: string, use: (fd: number) => void): void {
  const fd = openSync(path, flags, 0o600);
  try {
    use(fd);
    fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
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
    const { version, isValid, ifDeleted } = this.#format;
    let content: Record<string, unknown> | undefined;
    try {
      content = JSON.parse(readFileSync(this.#path, 'utf8'));
    } catch (cause) {
      if (codeOf(cause) === 'ENOENT') return undefined;
      if (codeOf(cause)) throw this.#unusable(cause);
    }
    if (Number(content?.version) > version) {
      throw new Error(`${this.#path} was written by a newer Pipeglass: upgrade, or choose another --state-dir`);
    }
    if (content?.version === version && isValid(content)) return content;
    throw new Error(`${this.#path} is damaged: restore it, or delete it ${ifDeleted}`);
  }

  write(content: Content): void {
    const [folder, temporary] = [dirname(this.#path), `${this.#path}.new`];
    const text = `${JSON.stringify({ ...content, version: this.#format.version }, null, 2)}\n`;
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      withFile(temporary, 'w', (fd) => writeFileSync(fd, text));
      renameSync(temporary, this.#path);
      withFile(folder, 'r', () => {});
    } catch (cause) {
      throw this.#unusable(cause);
    }
  }

  #unusable(cause: unknown): Error {
    return new Error(`cannot use the state folder (${messageOf(cause)}): choose another with --state-dir`, { cause });
  }
}
