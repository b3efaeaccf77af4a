import { type FileHandle, open, readdir, rmdir, stat, unlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Logger } from 'pino';
import { codeOf } from '../base/errors.ts';
import { type Disk, unlessMissing } from './disk.ts';
import { type Contents, isCutInHeader, lengthMsUpTo, readAt, readContents } from './file-format.ts';
import { FileWriter, type WriterOptions } from './file-writer.ts';
import { type Extent, pathOf, type Recording } from './names.ts';

/** This many foreign or damaged files are remembered, and named in the log. */
const MAX_ODD_FILES = 10_000;

export interface FilesOptions {
  root: string;
  disk: Disk;
  log: Logger;
}

/** Opens, checks and deletes single files in the recordings folder. It remembers those that their names do not fit. */
export class Files {
  readonly #options: FilesOptions;
  /** The files that are being written, by path. */
  readonly #writers = new Map<string, FileWriter>();
  /** What there really is of each damaged or abandoned file, by path. It is null for a file that is no recording. */
  readonly #odd = new Map<string, Extent | null>();
  readonly #named = new Set<string>();

  constructor(options: FilesOptions) {
    this.#options = options;
  }

  /** The files that are being written, as far as they have come. */
  get beingWritten(): Recording[] {
    return [...this.#writers.values()].map(({ recording }) => recording);
  }

  isBeingWritten(recording: Recording): boolean {
    return recording.isOpen && this.#writers.has(pathOf(recording));
  }

  /** Returns the names in a folder, if it is there. */
  async namesIn(folder: string): Promise<string[]> {
    return (await this.#options.disk.run(() => readdir(this.#full(folder))).catch(unlessMissing)) ?? [];
  }

  /** Names a file in the log, once. */
  complainOf(path: string, problem = 'is not a recording'): void {
    if (this.#named.has(path) || this.#named.size >= MAX_ODD_FILES) return;
    this.#named.add(path);
    this.#options.log.warn({ file: this.#full(path) }, `a file in the recordings folder ${problem}, and is left alone`);
  }

  /** Corrects what a name says by what is known of its file. Returns undefined for a file that is no recording. */
  corrected(recording: Recording): Recording | undefined {
    if (!recording.isOpen && this.#odd.size === 0) return recording;
    const path = pathOf(recording);
    const extent = this.#writers.get(path)?.recording ?? this.#odd.get(path);
    if (extent === null) return undefined;
    return extent ? { ...recording, lengthMs: extent.lengthMs, bytes: extent.bytes } : recording;
  }

  /** Reads a file's tables, and notes any damage. Returns undefined for a file that is gone, or is no recording. */
  async examine(recording: Recording): Promise<Contents | undefined> {
    const path = pathOf(recording);
    const isOurs = this.isBeingWritten(recording);
    const read = await this.#withFile(path, readContents).then(
      (contents) => ({ contents }),
      (error) => (['EISDIR', 'EACCES'].includes(codeOf(error) ?? '') ? { contents: undefined } : unlessMissing(error)),
    );
    if (!read || isOurs) return read?.contents;
    const contents = read.contents?.label.source.kind === recording.source.kind ? read.contents : undefined;
    if (!recording.isOpen && contents?.isWhole) {
      this.#odd.delete(path);
      return contents;
    }
    if (!recording.isOpen) this.complainOf(path, 'is damaged');
    const extent = contents && {
      bytes: contents.bytes,
      lengthMs: lengthMsUpTo(contents.fragments.at(-1), contents.label),
    };
    if (this.#odd.size < MAX_ODD_FILES) this.#odd.set(path, extent ?? null);
    return contents;
  }

  /** Examines a finished file if its size is not what its name says. That costs far less than reading every file. */
  async checkSize(recording: Recording): Promise<void> {
    const stats = await this.#options.disk.run(() => stat(this.#full(pathOf(recording)))).catch(unlessMissing);
    if (stats && stats.size !== recording.bytes) await this.examine(recording);
  }

  /** Rejects if the file is gone, and returns fewer bytes if it is too short. */
  read(recording: Recording, offset: number, length: number): Promise<Buffer> {
    return this.#withFile(pathOf(recording), (file) => readAt(file, offset, length));
  }

  /** Starts a file. Until the writer is closed, nothing else changes or deletes it. */
  write(options: Omit<WriterOptions, 'root' | 'disk'>): FileWriter {
    const onClosed = () => {
      this.#writers.delete(path);
      return options.onClosed();
    };
    const writer = new FileWriter({ ...options, ...this.#options, onClosed });
    const path = pathOf(writer.recording);
    this.#writers.set(path, writer);
    this.#odd.delete(path);
    return writer;
  }

  /** Finishes a file that a crash left open, up to its last whole fragment. One that has none is deleted. */
  async repair(recording: Recording): Promise<void> {
    const path = pathOf(recording);
    const contents = await this.examine(recording);
    if (this.#writers.has(path)) return;
    if (contents?.fragments.length) {
      await this.write({ source: recording.source, stamp: recording, contents, onClosed: async () => {} }).close();
    } else if (contents || (await this.#withFile(path, isCutInHeader))) {
      await this.#unlink(path);
    } else {
      this.complainOf(path, 'is damaged');
    }
  }

  /** Deletes a file, if the gateway made it. Returns whether it did. */
  async delete(recording: Recording): Promise<boolean> {
    if (this.isBeingWritten(recording) || !(await this.examine(recording))) return false;
    await this.#unlink(pathOf(recording));
    return true;
  }

  /** Removes a day's folder if it is empty, and then its source's. */
  async removeIfEmpty(dayFolder: string): Promise<void> {
    const folders = [dayFolder, dirname(dayFolder)];
    for (const folder of folders) {
      if ([...this.#writers.keys()].some((path) => path.startsWith(`${folder}/`))) return;
      const error = await this.#options.disk.run(() => rmdir(this.#full(folder))).catch((cause: unknown) => cause);
      if (error) return;
    }
  }

  #full(path: string): string {
    return join(this.#options.root, path);
  }

  async #unlink(path: string): Promise<void> {
    await this.#options.disk.run(() => unlink(this.#full(path))).catch(unlessMissing);
    this.#odd.delete(path);
  }

  /** No file stays open between two reads, so a reader that stalls keeps no deleted file on the disk. */
  #withFile<Result>(path: string, use: (file: FileHandle) => Promise<Result>): Promise<Result> {
    return this.#options.disk.run(async () => {
      const file = await open(this.#full(path), 'r');
      return use(file).finally(() => file.close());
    });
  }
}
