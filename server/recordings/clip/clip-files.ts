import { codeOf } from '../../base/errors.ts';
import type { Contents } from '../file-format.ts';
import type { Files } from '../files.ts';
import type { Library } from '../library.ts';
import { dayOf, inOrderOfRecording, type Recording } from '../names.ts';

/** The files as one clip reads them. A file that is being written gets another name meanwhile, which this follows. */
export class ClipFiles {
  readonly #files: Files;
  readonly #library: Library;
  readonly #renamed = new Map<Recording, Recording>();

  constructor(files: Files, library: Library) {
    this.#files = files;
    this.#library = library;
  }

  complainOf(path: string, problem: string): void {
    this.#files.complainOf(path, problem);
  }

  /** Returns undefined if the file is gone, or is no recording. */
  async contentsOf(recording: Recording): Promise<Contents | undefined> {
    const contents = await this.#files.examine(this.#renamed.get(recording) ?? recording);
    return contents ?? ((await this.#follow(recording)) ? this.contentsOf(recording) : undefined);
  }

  /** Rejects if the file is gone or too short. */
  async read(recording: Recording, offset: number, length: number): Promise<Buffer> {
    try {
      const bytes = await this.#files.read(this.#renamed.get(recording) ?? recording, offset, length);
      if (bytes.length < length) throw new RangeError('a recording is cut short');
      return bytes;
    } catch (error) {
      if (codeOf(error) !== 'ENOENT' || !(await this.#follow(recording))) throw error;
      return this.read(recording, offset, length);
    }
  }

  /** Looks for the finished name of a file that was open. Returns whether it has found one. */
  async #follow(recording: Recording): Promise<boolean> {
    if (!recording.isOpen || this.#renamed.has(recording)) return false;
    const others = await this.#library.readDay(recording.source, dayOf(recording.startMs));
    const finished = others.find((each) => !each.isOpen && inOrderOfRecording(each, recording) === 0);
    if (finished) this.#renamed.set(recording, finished);
    return finished !== undefined;
  }
}
