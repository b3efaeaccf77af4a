// Erases a stretch of a source's recordings. What a file holds before and after the stretch is copied into new files.
import type { Run, StoredFragment } from '../mp4/fragment.ts';
import { type Contents, lengthMsUpTo } from './file-format.ts';
import type { Stretch } from './library.ts';
import { dayOf, folderOf, type Recording, type SourceRef } from './names.ts';
import type { Store } from './store.ts';
import { TIMESCALE, TRACK_ID, timescaleOf } from './tracks.ts';

const firstSampleOf = (fragment: StoredFragment | undefined) => fragment?.runs.get(TRACK_ID.leading)?.[0];

/** Writes the fragments as a file of their own, whose times begin with the first of them. */
async function copy(store: Store, recording: Recording, contents: Contents, fragments: readonly StoredFragment[]) {
  const first = firstSampleOf(fragments[0]);
  if (!first) return;
  const { source, startMs, launch, sinceLaunchMs } = recording;
  const seconds = first.start / timescaleOf(source.kind);
  const shiftMs = Math.round(1000 * seconds);
  const writer = store.write(
    source,
    { startMs: startMs + shiftMs, launch, sinceLaunchMs: sinceLaunchMs + shiftMs },
    contents,
  );
  try {
    for (const { offset, end, runs } of fragments) {
      const bytes = await store.files.read(recording, offset, end - offset);
      const shifted = [...runs].flatMap(([trackId, stored]): Run[] => {
        const shift = trackId === TRACK_ID.leading ? first.start : Math.round(seconds * TIMESCALE.sound);
        // Sound that came late is stored with later pictures than its own.
        const kept = stored.filter(({ start }) => start >= shift);
        const samples = kept.map(({ duration, keyframe, offset: at, size }) => {
          return { duration, keyframe, data: [bytes.subarray(at - offset, at - offset + size)] };
        });
        return kept[0] ? [{ trackId, start: kept[0].start - shift, samples }] : [];
      });
      await writer.append(shifted);
    }
  } catch (error) {
    await writer.discard();
    throw error;
  }
  await writer.close();
}

async function eraseFrom(store: Store, recording: Recording, { fromMs, toMs }: Stretch): Promise<void> {
  const contents = await store.files.examine(recording);
  if (!contents) return;
  const { fragments, label } = contents;
  const timeAfter = (index: number) => recording.startMs + lengthMsUpTo(fragments[index], label);
  const before = fragments.filter((_, index) => timeAfter(index) <= fromMs);
  // What follows the stretch can be decoded only from a keyframe on.
  const resumesAt = fragments.findIndex((each, index) => timeAfter(index - 1) >= toMs && firstSampleOf(each)?.keyframe);
  if (before.length === fragments.length) return;
  await copy(store, recording, contents, before);
  await copy(store, recording, contents, resumesAt < 0 ? [] : fragments.slice(resumesAt));
  await store.files.delete(recording);
}

/** Leaves out the file that is being written. */
export async function erase(store: Store, source: SourceRef, stretch: Stretch): Promise<void> {
  const { library, files } = store;
  const recordings = (await library.list(source, stretch)).filter((each) => !files.isBeingWritten(each));
  // Whole files go first, because they make room for the copies.
  const isWhole = ({ startMs, lengthMs }: Recording) => startMs >= stretch.fromMs && startMs + lengthMs <= stretch.toMs;
  try {
    for (const recording of recordings.filter(isWhole)) await files.delete(recording);
    for (const recording of recordings.filter((each) => !isWhole(each))) await eraseFrom(store, recording, stretch);
  } finally {
    for (const day of new Set(recordings.map(({ startMs }) => dayOf(startMs)))) {
      if ((await library.readDay(source, day)).length === 0) await files.removeIfEmpty(folderOf(source, day));
    }
  }
}
