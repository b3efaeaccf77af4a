import type { Logger } from 'pino';
import { isAudio } from '../../shared/kinds.ts';
import { type Clock, repeat, type Timer } from '../base/clock.ts';
import { messageOf } from '../base/errors.ts';
import type { Config } from '../config/settings.ts';
import { Ages } from './ages.ts';
import type { FileLimits, FileStart } from './cutter.ts';
import { Disk } from './disk.ts';
import { type Contents, headerFor } from './file-format.ts';
import type { FileWriter } from './file-writer.ts';
import { Files } from './files.ts';
import { type FolderSettings, RecordingsFolder } from './folder.ts';
import { LaunchClock } from './launch-clock.ts';
import { Library } from './library.ts';
import { dayOf, pathOf, type SourceRef, type Stamp } from './names.ts';
import { Retention } from './retention.ts';
import { describeTracks } from './tracks.ts';

/** Files are shorter than usual where the limits are so small that one file would be a large share of them. */
const FILE = { usualMs: 60_000, leastMs: 2000, shareOfAge: 0.25, shareOfSize: 0.1, leastBytes: 100_000 };
/** The limits are enforced this often. A check of the folder holds for as long. */
const UPKEEP_MS = 2000;
/** The whole folder is read again this often, for the files that somebody else has added or taken away. */
const SURVEY_MS = 3_600_000;
/** At the start, this many of each source's newest files are read. Of all others, only the size is checked. */
const EXAMINED_AT_START = 20;

export type StoreSettings = FolderSettings & Pick<Config, 'recordingsMaxAge' | 'recordingsMaxSize'>;

/** The recordings folder with its upkeep. It does all its work in the background, so a start never waits for it. */
export class Store {
  readonly disk: Disk;
  readonly files: Files;
  readonly library: Library;
  readonly fileLimits: FileLimits;
  /** The free space when it was last checked. That is done only while something is recorded. */
  freeBytes: number | undefined;

  readonly #clock: Clock;
  readonly #log: Logger;
  readonly #launchClock: LaunchClock;
  readonly #ages: Ages;
  readonly #folder: RecordingsFolder;
  readonly #retention: Retention;
  readonly #timer: Timer;
  #survey: { done: Promise<void>; atMs: number; isOutdated: boolean } | undefined;
  #check: { done: Promise<void>; untilMs: number } | undefined;
  #upkeep: Promise<void> | undefined;
  #lastFailure: string | undefined;
  #hasFolderFailed = false;
  #isClosed = false;

  constructor(settings: StoreSettings, clock: Clock, log: Logger, launchClock = new LaunchClock()) {
    const { recordingsMaxAge: maxAgeMs, recordingsMaxSize: maxBytes } = settings;
    this.#clock = clock;
    this.#log = log;
    this.#launchClock = launchClock;
    this.#ages = new Ages(launchClock);
    this.disk = new Disk(clock);
    this.#folder = new RecordingsFolder(settings, this.disk);
    this.files = new Files({ root: this.#folder.path, disk: this.disk, log });
    this.library = new Library(this.files, this.#ages);
    this.#retention = new Retention({ library: this.library, files: this.files, ages: this.#ages, maxAgeMs, maxBytes });
    this.fileLimits = {
      lengthMs: Math.min(Math.max(FILE.shareOfAge * maxAgeMs, FILE.leastMs), FILE.usualMs),
      bytes: Math.max(FILE.shareOfSize * maxBytes, FILE.leastBytes),
    };
    this.#timer = repeat(clock, UPKEEP_MS, () => void this.keepUp());
  }

  get busyMs(): number {
    return this.disk.busyMs;
  }

  /** Repairs what a crash has left, and then looks for damage. Resolves when that is done, and never rejects. */
  async start(): Promise<void> {
    await this.surveyed()
      .then(() => this.#lookForDamage())
      .catch((error) => this.#logFailure(error));
  }

  countClockSteps(): number {
    return this.#launchClock.countSteps();
  }

  /** Resolves once the folder has been read, and the files that were left open are repaired. */
  surveyed(): Promise<void> {
    const atMs = this.#clock.nowMs();
    const last = this.#survey;
    if (last && !last.isOutdated && atMs - last.atMs < SURVEY_MS) return last.done;
    const survey = { done: Promise.allSettled([last?.done]).then(() => this.#surveyNow()), atMs, isOutdated: false };
    survey.done.catch(() => {
      survey.isOutdated = true;
    });
    this.#survey = survey;
    return survey.done;
  }

  /** Makes room if need be. Rejects with the cause if nothing may be written now. */
  assertWritable(): Promise<void> {
    if (this.#check && this.#clock.nowMs() < this.#check.untilMs) return this.#check.done;
    const check = { done: this.#checkNow(), untilMs: Number.POSITIVE_INFINITY };
    const holdFor = (ms: number) => () => {
      check.untilMs = this.#clock.nowMs() + ms;
    };
    check.done.then(holdFor(UPKEEP_MS), holdFor(0));
    this.#check = check;
    return check.done;
  }

  /** Dates a file now. The function that is returned starts it. */
  planFile(source: SourceRef, { timeUs, keyframe, sound }: FileStart): () => Promise<FileWriter> {
    const date = this.#launchClock.date(timeUs);
    const isSound = isAudio(source.kind);
    return async () => {
      const label = { source, sound };
      const header = headerFor(await describeTracks(isSound ? undefined : keyframe, isSound || !!sound), label);
      // A file makes its own folders, so the disk must not have gone since the last check.
      await this.#folder.prepare();
      return this.write(source, { ...date, launch: this.#ages.claimLaunch() }, { label, header });
    };
  }

  write(source: SourceRef, stamp: Stamp, contents: Pick<Contents, 'label' | 'header'>): FileWriter {
    const onClosed = async () => {
      const recordings = await this.library.readDay(source, dayOf(stamp.startMs));
      if (recordings.some((each) => each.isOpen && !this.files.isBeingWritten(each))) this.#outdateSurvey();
    };
    return this.files.write({ source, stamp, contents: { label: contents.label, header: contents.header }, onClosed });
  }

  /** Keeps to the limits of age and size. It never rejects. */
  keepUp(): Promise<void> {
    this.#upkeep ??= this.surveyed()
      .then(() => this.#retention.enforceLimits())
      .then(
        () => this.#logFailure(undefined),
        (error) => this.#logFailure(error),
      )
      .finally(() => {
        this.#upkeep = undefined;
      });
    return this.#upkeep;
  }

  close(): void {
    this.#isClosed = true;
    this.#timer.close();
  }

  #outdateSurvey(): void {
    if (this.#survey) this.#survey.isOutdated = true;
  }

  async #checkNow(): Promise<void> {
    await this.#folder.prepare().catch((error) => {
      // Once the disk is back, it may hold other files than it did.
      this.#hasFolderFailed = true;
      throw error;
    });
    if (this.#hasFolderFailed) this.#outdateSurvey();
    this.#hasFolderFailed = false;
    const surveyed = this.surveyed();
    // Only the first file needs the survey, for the number of the launch. Later writes must not wait for one.
    if (!this.#ages.hasClaimedLaunch) await surveyed;
    const space = await this.#folder.space();
    this.freeBytes = space.freeBytes;
    if (space.freeBytes < space.floorBytes) await surveyed.then(() => this.#retention.makeRoom(space));
  }

  async #surveyNow(): Promise<void> {
    for (const recording of await this.library.survey()) {
      try {
        await this.files.repair(recording);
      } catch (error) {
        // It lists and plays as it is, also from a disk that is read-only.
        this.#log.warn({ file: pathOf(recording), cause: messageOf(error) }, 'a recording cannot be finished');
      }
      await this.library.readDay(recording.source, dayOf(recording.startMs));
    }
  }

  async #lookForDamage(): Promise<void> {
    const examined = new Map<string, number>();
    for (const { source, day } of this.library.days.sort((a, b) => b.day.localeCompare(a.day))) {
      for (const recording of (await this.library.readDay(source, day)).reverse()) {
        if (this.#isClosed) return;
        const count = examined.get(source.id) ?? 0;
        examined.set(source.id, count + 1);
        if (count < EXAMINED_AT_START) await this.files.examine(recording);
        else if (!recording.isOpen) await this.files.checkSize(recording);
      }
    }
  }

  #logFailure(error: unknown): void {
    const cause = error === undefined ? undefined : messageOf(error);
    if (cause && cause !== this.#lastFailure) this.#log.warn({ cause }, 'cannot look after the recordings folder');
    this.#lastFailure = cause;
  }
}
