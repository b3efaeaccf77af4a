// The fragments of a fragmented MP4. They are written here because mediabunny ends a fragment only at a keyframe, and
// a live stream has none for minutes.
import { BOX_HEADER_BYTES, box, boxHeaderAt, halvesOf, sizeOf, words } from './boxes.ts';

const TFHD_BASE_IS_MOOF = 0x02_0000;
const TFDT_VERSION_1 = 0x0100_0000;
const TRUN_HAS_OFFSET_DURATION_SIZE_FLAGS = 0x701;
const SAMPLE_FLAGS = { independent: 0x0200_0000, dependent: 0x0101_0000 };

/** Where things lie in the boxes that `fragment` writes, in bytes from the start of the `moof` or of a `traf`. */
const MOOF = { firstTraf: 24 };
const TRAF = { trackId: 20, start: 36, trunFlags: 52, count: 56, dataOffset: 60, entries: 64 };
const ENTRY = { bytes: 12, duration: 0, size: 4, flags: 8 };

export interface Sample {
  /** The duration is in the track's ticks. */
  duration: number;
  keyframe: boolean;
  data: Uint8Array[];
}

/** Samples of one track that follow each other with no gap. */
export interface Run {
  trackId: number;
  /** When the first begins, in the track's ticks. */
  start: number;
  samples: Sample[];
}

const dataOf = ({ samples }: Run) => samples.flatMap(({ data }) => data);

function trackFragment({ trackId, start, samples }: Run, dataOffset: number): Uint8Array[] {
  const entries = samples.flatMap(({ duration, keyframe, data }) => [
    duration >>> 0,
    sizeOf(data),
    keyframe ? SAMPLE_FLAGS.independent : SAMPLE_FLAGS.dependent,
  ]);
  return box(
    'traf',
    ...box('tfhd', words([TFHD_BASE_IS_MOOF, trackId])),
    ...box('tfdt', words([TFDT_VERSION_1, ...halvesOf(start)])),
    ...box('trun', words([TRUN_HAS_OFFSET_DURATION_SIZE_FLAGS, samples.length, dataOffset, ...entries])),
  );
}

/** Returns a `moof` box, and then the parts of its `mdat`. The samples' bytes are among them, and are not copied. */
export function fragment(sequence: number, runs: readonly Run[]): [Buffer, ...Uint8Array[]] {
  function moof(dataStart: number): Uint8Array[] {
    let offset = dataStart;
    const tracks = runs.flatMap((run) => {
      const boxes = trackFragment(run, offset);
      offset += sizeOf(dataOf(run));
      return boxes;
    });
    return box('moof', ...box('mfhd', words([0, sequence >>> 0])), ...tracks);
  }
  return [Buffer.concat(moof(sizeOf(moof(0)) + BOX_HEADER_BYTES)), ...box('mdat', ...runs.flatMap(dataOf))];
}

/** A sample that lies in a file. Its times are in its track's ticks. */
export interface StoredSample {
  readonly start: number;
  readonly duration: number;
  readonly keyframe: boolean;
  readonly offset: number;
  readonly size: number;
}

/** A fragment that lies in a file. */
export interface StoredFragment {
  readonly moof: Buffer;
  readonly offset: number;
  /** Where its `mdat` ends. */
  readonly end: number;
  /** Each track's samples, by the track's id. */
  readonly runs: ReadonlyMap<number, StoredSample[]>;
}

/**
 * Reads a `moof` that `fragment` wrote, and that lies at `offset` in its file. mediabunny reads any MP4, but does not
 * tell where a sample's bytes are. Throws a RangeError for a box that is laid out in another way.
 */
export function readFragment(moof: Buffer, offset: number): StoredFragment {
  const runs = new Map<number, StoredSample[]>();
  const view = new DataView(moof.buffer, moof.byteOffset, moof.length);
  let end = offset + moof.length + BOX_HEADER_BYTES;
  for (let traf = MOOF.firstTraf; traf < moof.length; ) {
    const { type, size: trafBytes } = boxHeaderAt(moof, traf);
    const isOurs =
      type === 'traf' &&
      view.getUint32(traf + TRAF.trunFlags) === TRUN_HAS_OFFSET_DURATION_SIZE_FLAGS &&
      view.getUint32(traf + TRAF.dataOffset) === end - offset &&
      view.getUint32(traf + TRAF.count) * ENTRY.bytes === trafBytes - TRAF.entries;
    if (!isOurs) throw new RangeError('a fragment is malformed');
    const samples: StoredSample[] = [];
    let start = Number(view.getBigUint64(traf + TRAF.start));
    for (let entry = traf + TRAF.entries; entry < traf + trafBytes; entry += ENTRY.bytes) {
      const duration = view.getUint32(entry + ENTRY.duration);
      const size = view.getUint32(entry + ENTRY.size);
      const keyframe = view.getUint32(entry + ENTRY.flags) === SAMPLE_FLAGS.independent;
      samples.push({ start, duration, keyframe, offset: end, size });
      start += duration;
      end += size;
    }
    runs.set(view.getUint32(traf + TRAF.trackId), samples);
    traf += trafBytes;
  }
  return { moof, offset, end, runs };
}
