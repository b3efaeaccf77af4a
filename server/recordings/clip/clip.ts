// A clip is a plain MP4 that exists nowhere. Any range of its bytes is made from the files when it is asked for.
import { createHash } from 'node:crypto';
import { Refusal } from '../../base/errors.ts';
import { sizeOf, words } from '../../mp4/boxes.ts';
import { type MovieTrack, movieHeader } from '../../mp4/movie.ts';
import { describeTracks, SILENCE, TIMESCALE, timescaleOf } from '../tracks.ts';
import type { ClipFiles } from './clip-files.ts';
import { type Chunk, chunksOf, entriesOf, type Samples } from './part.ts';
import { type Part, type Plan, samplesIn } from './plan.ts';

/** A file is read in blocks of this size at most. */
const BLOCK_BYTES = 256 * 1024;

/** Bytes whose length is known before they are made. */
interface Lazy {
  readonly length: number;
  read(start: number, end: number): AsyncIterable<Uint8Array>;
}

/** Returns each piece that a range touches, and the range within it. */
function* within<Piece>(pieces: readonly Piece[], lengthOf: (piece: Piece) => number, start: number, end: number) {
  let offset = 0;
  for (const piece of pieces) {
    const range = { start: Math.max(start - offset, 0), end: Math.min(end - offset, lengthOf(piece)) };
    if (range.start < range.end) yield { piece, ...range };
    offset += lengthOf(piece);
  }
}

export class Clip {
  readonly length: number;
  /** This is equal for clips that have the same bytes. */
  readonly tag: string;

  readonly #files: ClipFiles;
  readonly #pieces: readonly (Buffer | Lazy)[];
  /** Where the first sample lies. */
  readonly #mediaOffset: number;

  private constructor(files: ClipFiles, plan: Plan, init: Buffer) {
    const { source, parts, keyframe, hasPairedSound, end, hiddenTicks } = plan;
    const timescale = timescaleOf(source.kind);
    const trackOf = (track: keyof Samples): MovieTrack<Lazy> => ({
      timescale: track === 'leading' ? timescale : TIMESCALE.sound,
      ticks: end[track].ticks,
      size: track === 'leading' ? keyframe : undefined,
      entriesOf: (table) =>
        parts.map((part) => ({
          length: 4 * part.words[track][table],
          read: (from, to) =>
            this.#readEntries(part, (chunks) => this.#entriesOf(part, chunks, track)[table], from, to),
        })),
    });
    const header = movieHeader({
      init,
      tracks: hasPairedSound ? [trackOf('leading'), trackOf('sound')] : [trackOf('leading')],
      prerollSeconds: hiddenTicks.before / timescale,
      seconds: (end.leading.ticks - hiddenTicks.before - hiddenTicks.after) / timescale,
      mediaBytes: end.bytes,
    });
    const media = parts.map(
      (part): Lazy => ({ length: part.bytes, read: (from, to) => this.#readMedia(part, from, to) }),
    );
    const identity = parts.map(({ recording: { startMs, launch, sinceLaunchMs }, selection }) => [
      startMs,
      launch,
      sinceLaunchMs,
      selection,
    ]);
    this.#files = files;
    this.#mediaOffset = sizeOf(header);
    this.#pieces = [...header, ...media];
    this.length = sizeOf(this.#pieces);
    this.tag = createHash('sha256')
      .update(JSON.stringify([identity, hiddenTicks]))
      .digest('base64url')
      .slice(0, 22);
  }

  static async of(files: ClipFiles, plan: Plan): Promise<Clip> {
    const { keyframe, hasPairedSound } = plan;
    return new Clip(files, plan, await describeTracks(keyframe, hasPairedSound || !keyframe));
  }

  /** Gives the bytes from `start` up to `end`. It throws if a file has been deleted meanwhile. */
  async *read(start: number, end: number): AsyncGenerator<Uint8Array> {
    for (const { piece, ...range } of within(this.#pieces, ({ length }) => length, start, end)) {
      if (piece instanceof Uint8Array) yield piece.subarray(range.start, range.end);
      else yield* piece.read(range.start, range.end);
    }
  }

  async #chunksOf({ recording, selection, bytes }: Part): Promise<Chunk[]> {
    const contents = await this.#files.contentsOf(recording);
    const chunks = contents ? chunksOf(samplesIn(contents, selection.sound.end > 0), selection) : [];
    if (chunks.reduce((sum, chunk) => sum + chunk.bytes, 0) === bytes) return chunks;
    throw new Refusal('not-found', 'a part of the clip has been deleted');
  }

  #entriesOf(part: Part, chunks: readonly Chunk[], track: keyof Samples) {
    return entriesOf(chunks, track, part.at, this.#mediaOffset).tables;
  }

  async *#readEntries(part: Part, pick: (chunks: Chunk[]) => number[], start: number, end: number) {
    yield words(pick(await this.#chunksOf(part))).subarray(start, end);
  }

  async *#readMedia(part: Part, start: number, end: number): AsyncGenerator<Uint8Array> {
    // Only the chunks' places are kept, because a reader may take its time.
    const places = (await this.#chunksOf(part)).map(({ offset, bytes }) => ({ offset, bytes }));
    for (const { piece, ...range } of within(places, ({ bytes }) => bytes, start, end)) {
      if (piece.offset === undefined) {
        yield Buffer.alloc(piece.bytes, SILENCE).subarray(range.start, range.end);
        continue;
      }
      for (let at = range.start; at < range.end; at += BLOCK_BYTES) {
        yield await this.#files.read(part.recording, piece.offset + at, Math.min(BLOCK_BYTES, range.end - at));
      }
    }
  }
}
