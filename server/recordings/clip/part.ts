// What one file gives to a clip: which of its samples, and their entries in the clip's tables. It does no I/O.
import { halvesOf } from '../../mp4/boxes.ts';
import type { StoredSample } from '../../mp4/fragment.ts';
import type { TableName } from '../../mp4/movie.ts';
import { SILENCE, SOUND_TICKS, TIMESCALE } from '../tracks.ts';

/** A file's samples, by track. A sound that the caller may not hear is left out. */
export interface Samples {
  readonly leading: readonly StoredSample[];
  readonly sound: readonly StoredSample[];
}

/** Indexes into a track's samples, from the first up to the end. */
interface Slice {
  readonly first: number;
  readonly end: number;
}

export interface Selection {
  readonly leading: Slice;
  /** So many samples of silence come before the sound. */
  readonly silence: number;
  readonly sound: Slice;
}

/** How much of a track the parts before have given. */
export interface TrackPosition {
  readonly samples: number;
  readonly chunks: number;
  readonly ticks: number;
}

/** Where a part begins in its clip. */
export interface Position {
  readonly leading: TrackPosition;
  readonly sound: TrackPosition;
  readonly bytes: number;
}

/** Samples of one track whose bytes follow each other. Silence lies in no file, and has no offset. */
export interface Chunk {
  readonly track: keyof Samples;
  readonly offset: number | undefined;
  readonly samples: readonly StoredSample[];
  readonly bytes: number;
}

const NOTHING: TrackPosition = { samples: 0, chunks: 0, ticks: 0 };
export const START: Position = { leading: NOTHING, sound: NOTHING, bytes: 0 };
const SILENT_SAMPLE = { start: 0, duration: SOUND_TICKS, keyframe: true, offset: 0, size: SILENCE.length };

/**
 * Finds the samples from one time up to another. `shown` is the first of them, and `first` the keyframe from which it
 * can be decoded. Returns undefined if there is none.
 */
export function findSamples(leading: readonly StoredSample[], fromTicks: number, toTicks: number) {
  const shown = leading.findIndex(({ start, duration }) => start + duration > fromTicks);
  const end = leading.findLastIndex(({ start }) => start < toTicks) + 1;
  if (shown < 0 || end <= shown) return undefined;
  return { first: leading.findLastIndex(({ keyframe }, index) => keyframe && index <= shown), shown, end };
}

/**
 * Chooses the sound for those pictures. It goes by how much sound the clip has so far, so that the two tracks stay
 * within half a sample of each other across any number of files and gaps.
 */
export function withSound({ leading, sound }: Samples, pictures: Slice, at: Position): Selection {
  const inSoundTicks = (ticks: number) => (ticks * TIMESCALE.sound) / TIMESCALE.picture;
  const { start: firstTicks = 0 } = leading[pictures.first] ?? {};
  const { start: lastTicks = 0, duration = 0 } = leading[pictures.end - 1] ?? {};
  /** The time in this file at which the clip's sound goes on. */
  const fromTicks = inSoundTicks(firstTicks - at.leading.ticks) + at.sound.ticks;
  const wanted = Math.max(Math.ceil((inSoundTicks(lastTicks + duration) - fromTicks) / SOUND_TICKS), 0);
  if (!sound[0]) return { leading: pictures, silence: wanted, sound: { first: 0, end: 0 } };
  const skipped = Math.round((fromTicks - sound[0].start) / SOUND_TICKS);
  const first = Math.max(skipped, 0);
  // A file's last sample may reach into the next file, which goes on after it.
  const end = pictures.end === leading.length ? sound.length : Math.min(skipped + wanted, sound.length);
  const silence = end > first ? first - skipped : wanted;
  return { leading: pictures, silence, sound: { first, end: Math.max(end, first) } };
}

function chunksIn(track: keyof Samples, samples: readonly StoredSample[], { first, end }: Slice): Chunk[] {
  const chunks: (Chunk & { offset: number; samples: StoredSample[]; bytes: number })[] = [];
  for (const sample of samples.slice(first, end)) {
    let chunk = chunks.at(-1);
    if (!chunk || chunk.offset + chunk.bytes !== sample.offset) {
      chunk = { track, offset: sample.offset, samples: [], bytes: 0 };
      chunks.push(chunk);
    }
    chunk.samples.push(sample);
    chunk.bytes += sample.size;
  }
  return chunks;
}

/** Returns a part's chunks in the order in which the clip holds them. That is the file's, so the tracks alternate. */
export function chunksOf(samples: Samples, { leading, silence, sound }: Selection): Chunk[] {
  const stored = [...chunksIn('leading', samples.leading, leading), ...chunksIn('sound', samples.sound, sound)];
  stored.sort((a, b) => (a.offset ?? 0) - (b.offset ?? 0));
  if (silence === 0) return stored;
  const silent = Array<StoredSample>(silence).fill(SILENT_SAMPLE);
  return [{ track: 'sound', offset: undefined, samples: silent, bytes: silence * SILENCE.length }, ...stored];
}

/**
 * Returns the words that a part adds to each table of one track, and where the track then stands. `mediaOffset` is
 * where the clip's first sample lies.
 */
export function entriesOf(chunks: readonly Chunk[], track: keyof Samples, at: Position, mediaOffset: number) {
  const tables: Record<TableName, number[]> = { stts: [], stss: [], stsc: [], stsz: [], co64: [] };
  const { stts, stss, stsc, stsz, co64 } = tables;
  let { samples: sampleCount, chunks: chunkCount, ticks } = at[track];
  let offset = mediaOffset + at.bytes;
  for (const chunk of chunks) {
    if (chunk.track === track) {
      // Samples and chunks are counted from 1, and all have the track's first and only format.
      stsc.push(++chunkCount, chunk.samples.length, 1);
      co64.push(...halvesOf(offset));
      for (const { duration, size, keyframe } of chunk.samples) {
        sampleCount++;
        ticks += duration;
        stsz.push(size);
        if (keyframe) stss.push(sampleCount);
        if (stts.at(-1) === duration) stts[stts.length - 2] = (stts.at(-2) ?? 0) + 1;
        else stts.push(1, duration);
      }
    }
    offset += chunk.bytes;
  }
  return { tables, position: { samples: sampleCount, chunks: chunkCount, ticks } satisfies TrackPosition };
}
