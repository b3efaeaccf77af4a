// What the recordings folder holds. The files are the truth: every question about them is answered from their names, as
// they are now. Only a sum for each day is kept in memory, for the limits.
import type { Ages } from './ages.ts';
import type { Files } from './files.ts';
import { MARKER } from './folder.ts';
import {
  dayOf,
  endOf,
  folderOf,
  inOrderOfRecording,
  isDay,
  isSourceId,
  KINDS,
  parseName,
  type Recording,
  type SourceRef,
} from './names.ts';

/** No file is longer than this, so one that began earlier does not reach into a stretch. */
const LONGEST_FILE_MS = 3_600_000;
const DAY_MS = 86_400_000;
const EXPECTED_AT_THE_TOP = [MARKER, 'lost+found'];

/** A stretch of time on the wall clock, from its start up to its end. Either may be infinite. */
export interface Stretch {
  readonly fromMs: number;
  readonly toMs: number;
}

/** The files of one source that began on one day in UTC, without those that are being written. */
export interface Day {
  readonly source: SourceRef;
  readonly day: string;
  readonly bytes: number;
  readonly oldest: Recording;
}

const sumOf = (files: readonly { bytes: number }[]) => files.reduce((sum, { bytes }) => sum + bytes, 0);

export class Library {
  readonly #files: Files;
  readonly #ages: Ages;
  /** The days by their folders, as each was when it was last read. */
  readonly #days = new Map<string, Day>();

  constructor(files: Files, ages: Ages) {
    this.#files = files;
    this.#ages = ages;
  }

  get days(): Day[] {
    return [...this.#days.values()];
  }

  /** The size of all recordings, or of one source's. */
  bytesOf(source?: SourceRef): number {
    const all = [...this.days, ...this.#files.beingWritten];
    return sumOf(source ? all.filter((each) => folderOf(each.source) === folderOf(source)) : all);
  }

  /** Returns every source that has a folder. */
  async sources(): Promise<SourceRef[]> {
    const sources: SourceRef[] = [];
    for (const name of await this.#files.namesIn('')) {
      const kind = KINDS.find((each) => each === name);
      if (kind) sources.push(...(await this.#namesIn(kind, isSourceId)).map((id) => ({ id, kind })));
      else if (!EXPECTED_AT_THE_TOP.includes(name)) this.#files.complainOf(name);
    }
    return sources;
  }

  /** Returns the days that have a folder, from the first to the last. */
  async daysOf(source: SourceRef): Promise<string[]> {
    return isSourceId(source.id) ? this.#namesIn(folderOf(source), isDay) : [];
  }

  /** Reads a day's folder, and returns its files in the order in which they were recorded. */
  async readDay(source: SourceRef, day: string): Promise<Recording[]> {
    const folder = folderOf(source, day);
    // A file that is being renamed may be under both its names, or under none. Its writer knows it in any case.
    const beingWritten = this.#files.beingWritten.filter(
      (each) => folderOf(each.source, dayOf(each.startMs)) === folder,
    );
    const recordings: Recording[] = [];
    for (const name of await this.#files.namesIn(folder)) {
      const named = parseName(source, day, name);
      if (!named) this.#files.complainOf(`${folder}/${name}`);
      if (named?.isOpen && !this.#files.isBeingWritten(named)) await this.#files.examine(named);
      const recording = named && this.#files.corrected(named);
      if (recording && (!recording.isOpen || recording.bytes > 0)) recordings.push(recording);
    }
    const missed = beingWritten.filter((open) => !recordings.some((each) => inOrderOfRecording(each, open) === 0));
    recordings.push(...missed.filter(({ bytes }) => bytes > 0));
    recordings.sort(inOrderOfRecording);
    this.#summarise(source, day, recordings);
    return recordings;
  }

  /** Returns the files that hold any of the stretch, in the order in which they were recorded. */
  async list(source: SourceRef, { fromMs, toMs }: Stretch): Promise<Recording[]> {
    const found: Recording[][] = [];
    for (const day of await this.daysOf(source)) {
      const dayMs = Date.parse(day);
      if (dayMs >= toMs || dayMs + DAY_MS + LONGEST_FILE_MS <= fromMs) continue;
      const recordings = await this.readDay(source, day);
      found.push(recordings.filter((each) => each.lengthMs > 0 && each.startMs < toMs && endOf(each) > fromMs));
    }
    return found.flat().sort(inOrderOfRecording);
  }

  /** Reads every folder, and returns the files that a crash or a failure left open. */
  async survey(): Promise<Recording[]> {
    const unseen = new Set(this.#days.keys());
    const abandoned: Recording[] = [];
    for (const source of await this.sources()) {
      for (const day of await this.daysOf(source)) {
        const folder = folderOf(source, day);
        const open = (await this.#files.namesIn(folder)).filter((name) => name.endsWith('_open.mp4'));
        abandoned.push(...open.flatMap((name) => parseName(source, day, name) ?? []));
        await this.readDay(source, day);
        unseen.delete(folder);
      }
    }
    for (const folder of unseen) this.#days.delete(folder);
    return abandoned.filter((recording) => !this.#files.isBeingWritten(recording));
  }

  async #namesIn(folder: string, isExpected: (name: string) => boolean): Promise<string[]> {
    const names = await this.#files.namesIn(folder);
    for (const name of names) if (!isExpected(name)) this.#files.complainOf(`${folder}/${name}`);
    return names.filter(isExpected).sort();
  }

  #summarise(source: SourceRef, day: string, recordings: readonly Recording[]): void {
    for (const recording of recordings) this.#ages.note(recording);
    const closed = recordings.filter((recording) => !this.#files.isBeingWritten(recording));
    const [oldest] = closed;
    if (oldest) this.#days.set(folderOf(source, day), { source, day, bytes: sumOf(closed), oldest });
    else this.#days.delete(folderOf(source, day));
  }
}
