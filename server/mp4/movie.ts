// The header of a plain MP4, whose `moov` comes first. It is written here because mediabunny must be given every
// sample's bytes before it writes that box, and a clip is sent from its files without a copy.
import type { Size } from '../../native/yuv.ts';
import { box, boxesAt, boxesIn, halvesOf, words } from './boxes.ts';

const MOVIE_TIMESCALE = 1000;
/** The number 1 with 16 bits before the point and 16 after. */
const ONE = 0x1_0000;
/** A full volume, in the high half of its word. */
const FULL_VOLUME = 0x0100_0000;
const IDENTITY_MATRIX = [ONE, 0, 0, 0, ONE, 0, 0, 0, 0x4000_0000];
const TRACK_IS_ENABLED_AND_USED = 3;
/** The language "und", in the high half of its word. */
const NO_LANGUAGE = 0x55c4_0000;
const LARGE_SIZE_FOLLOWS = 1;
const LARGE_BOX_HEADER_BYTES = 16;

/** A track's sample tables, each with the words in one of its entries. */
export const TABLES = { stts: 2, stss: 1, stsc: 3, stsz: 1, co64: 2 } as const;
export type TableName = keyof typeof TABLES;

export interface MovieTrack<Part> {
  readonly timescale: number;
  /** The length of all its samples, in ticks. */
  readonly ticks: number;
  /** Set for a picture. A sound has no table of keyframes, because each of its samples is one. */
  readonly size: Size | undefined;
  /** Returns a table's entries. */
  entriesOf(table: TableName): Part[];
}

export interface Movie<Part> {
  /** An initialization segment for the same tracks, from which their formats are taken. */
  readonly init: Buffer;
  readonly tracks: readonly MovieTrack<Part>[];
  /** Players decode this much before the start, and do not show it. */
  readonly prerollSeconds: number;
  /** How long it plays from there. */
  readonly seconds: number;
  readonly mediaBytes: number;
}

function table<Part extends { length: number }>(name: TableName, entries: Part[]): (Part | Buffer)[] {
  const count = entries.reduce((sum, { length }) => sum + length, 0) / (4 * TABLES[name]);
  // `stsz` also has a size that all samples share, or 0.
  return box<Part | Buffer>(name, words(name === 'stsz' ? [0, 0, count] : [0, count]), ...entries);
}

function mediaBox<Part extends { length: number }>(track: MovieTrack<Part>, mdia: Buffer): (Part | Buffer)[] {
  const bytesAt = (type: string, ...inner: string[]) => boxesAt(mdia, type, ...inner).map(({ bytes }) => bytes);
  const names = (Object.keys(TABLES) as TableName[]).filter((name) => name !== 'stss' || track.size);
  const tables = names.flatMap((name) => table(name, track.entriesOf(name)));
  const besideTables = boxesAt(mdia, 'minf')
    .flatMap(({ body }) => boxesIn(body))
    .flatMap(({ type, bytes }) => (type === 'stbl' ? [] : bytes));
  return box(
    'mdia',
    ...box('mdhd', words([0, 0, 0, track.timescale, track.ticks, NO_LANGUAGE])),
    ...bytesAt('hdlr'),
    ...box('minf', ...besideTables, ...box('stbl', ...bytesAt('minf', 'stbl', 'stsd'), ...tables)),
  );
}

/**
 * Returns all that stands before the samples' bytes. It has no date, so the same movie always has the same bytes. The
 * tables' entries are passed on as they are.
 */
export function movieHeader<Part extends { length: number }>(movie: Movie<Part>): (Part | Buffer)[] {
  const { init, tracks, prerollSeconds, seconds, mediaBytes } = movie;
  const duration = Math.round(seconds * MOVIE_TIMESCALE);
  const formats = boxesAt(init, 'moov', 'trak', 'mdia');
  const trackBoxes = tracks.flatMap((track, index) => {
    const { width = 0, height = 0 } = track.size ?? {};
    const placement = [track.size ? 0 : FULL_VOLUME, ...IDENTITY_MATRIX, width * ONE, height * ONE];
    const edit = [duration, Math.round(prerollSeconds * track.timescale), ONE];
    return box(
      'trak',
      ...box('tkhd', words([TRACK_IS_ENABLED_AND_USED, 0, 0, index + 1, 0, duration, 0, 0, 0, ...placement])),
      ...box('edts', ...box('elst', words([0, 1, ...edit]))),
      ...mediaBox(track, formats[index]?.body ?? Buffer.of()),
    );
  });
  const playback = [ONE, FULL_VOLUME, 0, 0, ...IDENTITY_MATRIX, 0, 0, 0, 0, 0, 0];
  const mvhd = box('mvhd', words([0, 0, 0, MOVIE_TIMESCALE, duration, ...playback, tracks.length + 1]));
  return [
    ...box('ftyp', Buffer.from('isom'), words([0]), Buffer.from('isomiso2mp41')),
    ...box('moov', ...mvhd, ...trackBoxes),
    words([LARGE_SIZE_FOLLOWS]),
    Buffer.from('mdat'),
    words(halvesOf(LARGE_BOX_HEADER_BYTES + mediaBytes)),
  ];
}
