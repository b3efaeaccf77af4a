import type { Logger } from 'pino';
import type { Span } from '../../shared/recordings.ts';
import type { Caller, Grant } from '../access/grant.ts';
import type { Clock } from '../base/clock.ts';
import { Refusal } from '../base/errors.ts';
import { SerialQueue } from '../base/serial-queue.ts';
import type { MediaHub } from '../hub/hub.ts';
import type { Catalogue } from '../sources/catalogue.ts';
import { noSuchSource } from '../sources/selection.ts';
import { Clip } from './clip/clip.ts';
import { ClipFiles } from './clip/clip-files.ts';
import { planClip } from './clip/plan.ts';
import { RecentClips } from './clip/recent-clips.ts';
import { erase } from './erase.ts';
import type { Stretch } from './library.ts';
import { endOf, folderOf, KINDS, type Recording, type SourceRef } from './names.ts';
import { Recorders } from './recorders.ts';
import { spansOf, timeText } from './spans.ts';
import { Store, type StoreSettings } from './store.ts';

/** A listing reads this many of its newest files, which are the likeliest to be damaged. Names speak for the rest. */
const EXAMINED_IN_A_LISTING = 10;
const MAX_WAITING_ERASURES = 8;

export interface RecordingsOptions {
  settings: StoreSettings;
  catalogue: Catalogue;
  hub: MediaHub;
  clock: Clock;
  log: Logger;
}

export interface ClipRequest extends Stretch {
  source: SourceRef;
  by: Caller;
  /** Where the range begins, if the request is for one. */
  range: 'start' | 'further' | undefined;
}

/** All that the gateway does with recordings. It owns the recorders and the store. */
export class Recordings {
  readonly #catalogue: Catalogue;
  readonly #store: Store;
  readonly #recorders: Recorders;
  readonly #recentClips: RecentClips;
  readonly #erasures = new SerialQueue(MAX_WAITING_ERASURES);

  constructor({ settings, catalogue, hub, clock, log }: RecordingsOptions) {
    this.#catalogue = catalogue;
    this.#store = new Store(settings, clock, log);
    this.#recorders = new Recorders({ catalogue, hub, store: this.#store, clock, log });
    this.#recentClips = new RecentClips(clock);
  }

  /** The free space on the disk for recordings. It is known only once something has been recorded. */
  get freeBytes(): number | undefined {
    return this.#store.freeBytes;
  }

  /** Begins to look through the folder, in the background. */
  start(): void {
    void this.#store.start();
  }

  bytesOf(source: SourceRef): number {
    return this.#store.library.bytesOf(source);
  }

  /** Returns the sources that have recordings, and that the token reaches. */
  sourcesFor(grant: Grant): Promise<SourceRef[]> {
    return this.#ask(async () => (await this.#store.library.sources()).filter((source) => grant.sees(source)));
  }

  /**
   * Returns what an id stands for, with the source that is listed now first. An id has several kinds if devices of
   * several kinds have had it. Throws a Refusal if the token reaches none of them.
   */
  async resolve(id: string, grant: Grant): Promise<[SourceRef, ...SourceRef[]]> {
    const listed = this.#catalogue.find(id);
    const recorded = (await this.sourcesFor(grant)).filter((source) => source.id === id || source.id === listed?.id);
    // Files keep the id that their source had, so they come before a source that has taken that id over as an alias.
    const rank = (source: SourceRef) => (source.id === id ? 0 : 2) + (source.kind === listed?.kind ? 0 : 1);
    recorded.sort((a, b) => rank(a) - rank(b) || KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind));
    const [first = listed && grant.sees(listed) ? { id: listed.id, kind: listed.kind } : undefined, ...others] =
      recorded;
    if (!first) throw noSuchSource(id);
    return [first, ...others];
  }

  spans(source: SourceRef, stretch: Stretch): Promise<Span[]> {
    const { library, files } = this.#store;
    return this.#ask(async () => {
      const recordings = await library.list(source, stretch);
      for (const recording of recordings.slice(-EXAMINED_IN_A_LISTING)) {
        if (!recording.isOpen) await files.examine(recording);
      }
      const readable = recordings.flatMap((recording) => files.corrected(recording) ?? []);
      const isInStretch = (recording: Recording) => recording.lengthMs > 0 && endOf(recording) > stretch.fromMs;
      return spansOf(readable.filter(isInStretch), stretch);
    });
  }

  /** Throws a Refusal that says what there is, if nothing of the stretch was recorded. */
  async clip({ source, by, range, fromMs, toMs }: ClipRequest): Promise<Clip> {
    const key = JSON.stringify([by.grant.token.id, by.address, by.userAgent, folderOf(source), fromMs, toMs]);
    const clip = this.#recentClips.find(key, range) ?? (await this.#newClip(source, { fromMs, toMs }, by.grant));
    this.#recentClips.keep(key, clip);
    return clip;
  }

  /** Says from when to when a source has recordings. With `afterMs`, it also says where they go on after that time. */
  whatThereIs(source: SourceRef, afterMs = Number.NEGATIVE_INFINITY): Promise<string> {
    const { library } = this.#store;
    const firstOf = async (days: string[], pick: (recordings: Recording[]) => number[]) => {
      for (const day of days) {
        const times = pick((await library.readDay(source, day)).filter(({ lengthMs }) => lengthMs > 0));
        if (times.length > 0) return times.sort((a, b) => a - b);
      }
      return [];
    };
    return this.#ask(async () => {
      const days = await library.daysOf(source);
      const [startMs] = await firstOf(days, (all) => all.map((each) => each.startMs));
      const endMs = (await firstOf(days.toReversed(), (all) => all.map(endOf))).at(-1);
      if (startMs === undefined || endMs === undefined) return `source ${source.id} has no recordings`;
      const extent = `source ${source.id} has recordings from ${timeText(startMs)} to ${timeText(endMs)}`;
      if (afterMs < startMs) return extent;
      const laterDays = days.filter((day) => day >= timeText(afterMs).slice(0, day.length));
      const [nextMs] = await firstOf(laterDays, (all) => all.map((each) => each.startMs).filter((ms) => ms > afterMs));
      return nextMs === undefined ? extent : `${extent}, and the next begins at ${timeText(nextMs)}`;
    });
  }

  /** Resolves once nothing is left of the stretch, as far as it had passed at the time of the call. */
  erase(source: SourceRef, stretch: Stretch): Promise<void> {
    const store = this.#store;
    const work = async () => {
      await store.surveyed();
      const isCurrent = (each: Recording) => folderOf(each.source) === folderOf(source) && each.startMs < stretch.toMs;
      const mayBeUnwritten = stretch.toMs > Date.now() - store.fileLimits.lengthMs;
      if (mayBeUnwritten || store.files.beingWritten.some(isCurrent)) await this.#recorders.finishFileOf(source.id);
      await erase(store, source, stretch).finally(() => this.#recentClips.clear());
    };
    return this.#ask(() => this.#erasures.run(work));
  }

  async close(): Promise<void> {
    this.#store.close();
    await this.#recorders.close();
  }

  #ask<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.#store.disk.forRequest(work);
  }

  async #newClip(source: SourceRef, stretch: Stretch, grant: Grant): Promise<Clip> {
    const { library } = this.#store;
    const files = new ClipFiles(this.#store.files, library);
    const request = { source, ...stretch, mayHear: (sound: SourceRef) => grant.sees(sound) };
    const plan = await this.#ask(async () => planClip(files, await library.list(source, stretch), request));
    if (plan) return Clip.of(files, plan);
    const asked = `from ${timeText(stretch.fromMs)} to ${timeText(stretch.toMs)}`;
    throw new Refusal('not-found', `nothing was recorded ${asked}: ${await this.whatThereIs(source, stretch.fromMs)}`);
  }
}
