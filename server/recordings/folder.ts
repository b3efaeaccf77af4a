// Says whether the recordings folder may be written. Where a disk is not mounted, its path leads to the root disk,
// which must not be filled. So a folder gets a marker at its first use, and is not written again without one.
import { access, constants, mkdir, stat, statfs, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Refusal } from '../base/errors.ts';
import type { Config } from '../config/settings.ts';
import { type ContentOf, RECORDING_FOLDERS_FORMAT } from '../state/formats.ts';
import { StateFile } from '../state/state-file.ts';
import { type Disk, unlessMissing } from './disk.ts';

export const MARKER = '.pipeglass-recordings';
export const NOT_MOUNTED = `the disk for recordings is not mounted: its folder has no file ${MARKER}. Mount it, or make that file to record there`;

/** Without a setting, this share of the disk stays free, but no more than these bytes. */
const DEFAULT_FLOOR = { share: 0.05, bytes: 1e9 };
const MAX_REMEMBERED = 32;

export type FolderSettings = Pick<Config, 'stateDir' | 'recordingsDir' | 'recordingsMinFree'>;

export interface Space {
  readonly freeBytes: number;
  /** This much is to stay free. */
  readonly floorBytes: number;
}

const exists = async (path: string) => (await stat(path).catch(unlessMissing)) !== undefined;

export class RecordingsFolder {
  readonly path: string;
  readonly #settings: FolderSettings;
  readonly #disk: Disk;
  readonly #file: StateFile<ContentOf<typeof RECORDING_FOLDERS_FORMAT>>;
  #marked: string[];

  constructor(settings: FolderSettings, disk: Disk) {
    this.path = settings.recordingsDir ?? join(settings.stateDir, 'recordings');
    this.#settings = settings;
    this.#disk = disk;
    this.#file = new StateFile(join(settings.stateDir, 'recording-folders.json'), RECORDING_FOLDERS_FORMAT);
    this.#marked = this.#file.read()?.marked ?? [];
  }

  /** A folder is `new` until it has been marked. This changes nothing. */
  state(): Promise<'ready' | 'new' | 'not-mounted'> {
    return this.#disk.run(async () => {
      if (await exists(join(this.path, MARKER))) return 'ready';
      if (!this.#marked.includes(this.path)) return 'new';
      // A disk that is not mounted leaves its empty folder behind. The default folder was deleted if it is gone.
      const wasDeleted = this.#settings.recordingsDir === undefined && !(await exists(this.path));
      return wasDeleted ? 'new' : 'not-mounted';
    });
  }

  /** Makes the folder if it is new. Rejects with the cause if it cannot be written. */
  async prepare(): Promise<void> {
    const state = await this.state();
    if (state === 'not-mounted') throw new Refusal('not-stored', NOT_MOUNTED);
    await this.#disk.run(async () => {
      if (state === 'ready') return access(this.path, constants.W_OK);
      await mkdir(this.path, { recursive: true, mode: 0o700 });
      await writeFile(join(this.path, MARKER), '');
    });
    if (this.#marked.includes(this.path)) return;
    const marked = [...this.#marked, this.path].slice(-MAX_REMEMBERED);
    await this.#file.write({ marked }).catch((cause) => {
      throw new Refusal('not-stored', 'the state folder cannot be written', { cause });
    });
    this.#marked = marked;
  }

  /** `path` names the disk, for a folder that is not there yet. */
  async space(path = this.path): Promise<Space> {
    const { bsize, blocks, bavail } = await this.#disk.run(() => statfs(path));
    const byDefault = Math.min(DEFAULT_FLOOR.share * blocks * bsize, DEFAULT_FLOOR.bytes);
    // Some network file systems state no size at all.
    const freeBytes = blocks === 0 ? Number.POSITIVE_INFINITY : bavail * bsize;
    return { freeBytes, floorBytes: this.#settings.recordingsMinFree ?? byDefault };
  }
}
