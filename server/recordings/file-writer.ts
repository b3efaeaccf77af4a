import { type FileHandle, mkdir, open, rename, unlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fragment, type Run, readFragment } from '../mp4/fragment.ts';
import { syncFolder } from '../state/disk.ts';
import type { Disk } from './disk.ts';
import { type Contents, indexFor, type Label, lengthMsUpTo } from './file-format.ts';
import { nameOf, pathOf, type Recording, type SourceRef, type Stamp } from './names.ts';

export interface WriterOptions {
  root: string;
  disk: Disk;
  source: SourceRef;
  stamp: Stamp;
  /** A file that a crash left open has fragments already. */
  contents: Pick<Contents, 'label' | 'header'> & Partial<Pick<Contents, 'fragments'>>;
  /** Called once the writer has let go of its file, whether that is finished or not. */
  onClosed(): Promise<void>;
}

/** Writes one recording. Its caller waits for each call before it makes the next. */
export class FileWriter {
  /** The file, as far as it has been written. */
  recording: Recording;

  readonly #options: WriterOptions;
  readonly #label: Label;
  readonly #moofs: Buffer[];
  readonly #path: string;
  #file: FileHandle | undefined;
  #closing: Promise<void> | undefined;

  constructor(options: WriterOptions) {
    const { source, stamp, contents, root } = options;
    const { label, fragments = [] } = contents;
    const { startMs, launch, sinceLaunchMs } = stamp;
    const extent = { lengthMs: lengthMsUpTo(fragments.at(-1), label), bytes: fragments.at(-1)?.end ?? 0 };
    this.recording = { source, startMs, launch, sinceLaunchMs, name: nameOf(stamp), isOpen: true, ...extent };
    this.#options = options;
    this.#label = label;
    this.#moofs = fragments.map(({ moof }) => moof);
    this.#path = join(root, pathOf(this.recording));
  }

  async append(runs: readonly Run[]): Promise<void> {
    const { bytes: offset } = this.recording;
    const [moof, ...media] = fragment(this.#moofs.length + 1, runs);
    // The header goes out with the first fragment, so that a kill leaves no file that is only a header.
    const header = offset === 0 ? this.#options.contents.header : Buffer.of();
    await this.#options.disk.run(async () => {
      if (offset === 0) await this.#create();
      await this.#writeAt(offset, Buffer.concat([header, moof, ...media]));
    });
    const written = readFragment(moof, offset + header.length);
    this.#moofs.push(moof);
    this.recording = { ...this.recording, bytes: written.end, lengthMs: lengthMsUpTo(written, this.#label) };
  }

  /** Finishes the file, or deletes it if it has no whole fragment. If that fails, the file keeps its open name. */
  close(): Promise<void> {
    const { disk, onClosed } = this.#options;
    this.#closing ??= disk.run(() => this.#finish().finally(() => this.#file?.close())).finally(onClosed);
    return this.#closing;
  }

  /** Deletes the file. */
  discard(): Promise<void> {
    this.#moofs.length = 0;
    return this.close();
  }

  async #create(): Promise<void> {
    await mkdir(dirname(this.#path), { recursive: true, mode: 0o700 });
    this.#file = await open(this.#path, 'wx', 0o600);
  }

  /** A disk that is nearly full takes only a part, and says why at the next try. */
  async #writeAt(offset: number, bytes: Buffer): Promise<void> {
    for (let done = 0; this.#file && done < bytes.length; ) {
      done += (await this.#file.write(bytes, done, bytes.length - done, offset + done)).bytesWritten;
    }
  }

  async #finish(): Promise<void> {
    if (this.#moofs.length === 0) return this.#file && unlink(this.#path);
    const { bytes, lengthMs } = this.recording;
    const index = indexFor(this.#moofs);
    this.#file ??= await open(this.#path, 'r+');
    // A write that failed, or a crash, may have left a part of a fragment.
    await this.#file.truncate(bytes);
    await this.#writeAt(bytes, index);
    // The name must not promise what a power cut could still take away.
    await this.#file.datasync();
    const folder = dirname(this.#path);
    await rename(this.#path, join(folder, nameOf(this.recording, { lengthMs, bytes: bytes + index.length })));
    await syncFolder(folder);
  }
}
