// Plans a clip: which files give what. A plan keeps a few numbers for each file, and none of their tables or samples.
import { isAudio } from '../../../shared/kinds.ts';
import type { Keyframe } from '../../mp4/init-segment.ts';
import type { TableName } from '../../mp4/movie.ts';
import { type Contents, samplesOf } from '../file-format.ts';
import type { Stretch } from '../library.ts';
import { pathOf, type Recording, type SourceRef } from '../names.ts';
import { keyframeIn, TRACK_ID, timescaleOf } from '../tracks.ts';
import type { ClipFiles } from './clip-files.ts';
import {
  chunksOf,
  entriesOf,
  findSamples,
  type Position,
  type Samples,
  type Selection,
  START,
  withSound,
} from './part.ts';

export interface Part {
  readonly recording: Recording;
  readonly selection: Selection;
  readonly at: Position;
  /** How many words it adds to each table. */
  readonly words: Record<keyof Samples, Record<TableName, number>>;
  readonly bytes: number;
}

export interface Plan {
  readonly source: SourceRef;
  readonly parts: readonly Part[];
  /** The keyframe that the clip begins with. A sound has none. */
  readonly keyframe: Keyframe | undefined;
  /** Whether a picture has a sound track. */
  readonly hasPairedSound: boolean;
  readonly end: Position;
  /** The ticks of the leading track before the clip's start, and after its end. */
  readonly hiddenTicks: { before: number; after: number };
}

export interface PlanRequest extends Stretch {
  readonly source: SourceRef;
  mayHear(sound: SourceRef): boolean;
}

const lengthsOf = (tables: Record<TableName, number[]>) =>
  Object.fromEntries(Object.entries(tables).map(([name, { length }]) => [name, length])) as Record<TableName, number>;

export function samplesIn(contents: Contents, isHeard: boolean): Samples {
  return {
    leading: samplesOf(contents, TRACK_ID.leading),
    sound: isHeard ? samplesOf(contents, TRACK_ID.pairedSound) : [],
  };
}

function placePart(recording: Recording, samples: Samples, selection: Selection, at: Position) {
  const chunks = chunksOf(samples, selection);
  const leading = entriesOf(chunks, 'leading', at, 0);
  const sound = entriesOf(chunks, 'sound', at, 0);
  const bytes = chunks.reduce((sum, chunk) => sum + chunk.bytes, 0);
  const words = { leading: lengthsOf(leading.tables), sound: lengthsOf(sound.tables) };
  const part: Part = { recording, selection, at, words, bytes };
  return { part, end: { leading: leading.position, sound: sound.position, bytes: at.bytes + bytes } };
}

async function firstKeyframe(files: ClipFiles, recording: Recording, { offset = 0, size = 0 } = {}) {
  try {
    return keyframeIn(await files.read(recording, offset, size));
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    files.complainOf(pathOf(recording), 'is damaged');
    return undefined;
  }
}

/** Returns undefined if the files hold nothing of the stretch. Gaps between them are left out of the clip. */
export async function planClip(
  files: ClipFiles,
  recordings: readonly Recording[],
  request: PlanRequest,
  hasPairedSound = false,
): Promise<Plan | undefined> {
  const { source, fromMs, toMs, mayHear } = request;
  const parts: Part[] = [];
  const hiddenTicks = { before: 0, after: 0 };
  let keyframe: Keyframe | undefined;
  let end = START;
  for (const recording of recordings) {
    const contents = await files.contentsOf(recording);
    if (!contents) continue;
    const isHeard = contents.label.sound !== undefined && mayHear(contents.label.sound);
    // The files before this one need silence in place of sound.
    if (isHeard && !hasPairedSound) return planClip(files, recordings, request, true);
    const samples = samplesIn(contents, isHeard);
    const ticksAt = (timeMs: number) => ((timeMs - recording.startMs) * timescaleOf(source.kind)) / 1000;
    const found = findSamples(samples.leading, ticksAt(fromMs), ticksAt(toMs));
    if (!found) continue;
    const [first, shown, last] = [found.first, found.shown, found.end - 1].map((index) => samples.leading[index]);
    if (!first || !shown || !last) continue;
    if (parts.length === 0) {
      keyframe = isAudio(source.kind) ? undefined : await firstKeyframe(files, recording, first);
      if (!keyframe && !isAudio(source.kind)) continue;
      hiddenTicks.before = shown.start - first.start;
    }
    hiddenTicks.after = Math.max(last.start + last.duration - ticksAt(toMs), 0);
    const leading = { first: found.first, end: found.end };
    const silent = { leading, silence: 0, sound: { first: 0, end: 0 } };
    const placed = placePart(recording, samples, hasPairedSound ? withSound(samples, leading, end) : silent, end);
    parts.push(placed.part);
    end = placed.end;
  }
  return parts.length > 0 ? { source, parts, keyframe, hasPairedSound, end, hiddenTicks } : undefined;
}
