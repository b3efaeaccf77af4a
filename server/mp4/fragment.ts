// The fragments of a fragmented MP4. They are written here because mediabunny ends a fragment only at a keyframe, and
// a live stream has none for minutes.

const BOX_HEADER_BYTES = 8;
const TFHD_BASE_IS_MOOF = 0x02_0000;
const TFDT_VERSION_1 = 0x0100_0000;
const TRUN_HAS_OFFSET_DURATION_SIZE_FLAGS = 0x701;
const SAMPLE_FLAGS = { independent: 0x0200_0000, dependent: 0x0101_0000 };

function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(values.length * 4);
  for (const [index, value] of values.entries()) bytes.writeUInt32BE(value, index * 4);
  return bytes;
}

export const sizeOf = (parts: Uint8Array[]): number => parts.reduce((sum, part) => sum + part.length, 0);
const box = (type: string, ...parts: Uint8Array[]) => [
  words(BOX_HEADER_BYTES + sizeOf(parts)),
  Buffer.from(type),
  ...parts,
];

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
    ...box('tfhd', words(TFHD_BASE_IS_MOOF, trackId)),
    ...box('tfdt', words(TFDT_VERSION_1, Math.floor(start / 2 ** 32), start >>> 0)),
    ...box('trun', words(TRUN_HAS_OFFSET_DURATION_SIZE_FLAGS, samples.length, dataOffset, ...entries)),
  );
}

/** Returns the parts of a `moof` and an `mdat` box. The samples' bytes are among them, and are not copied. */
export function fragment(sequence: number, runs: readonly Run[]): Uint8Array[] {
  function moof(dataStart: number): Uint8Array[] {
    let offset = dataStart;
    const tracks = runs.flatMap((run) => {
      const boxes = trackFragment(run, offset);
      offset += sizeOf(dataOf(run));
      return boxes;
    });
    return box('moof', ...box('mfhd', words(0, sequence >>> 0)), ...tracks);
  }
  return [Buffer.concat(moof(sizeOf(moof(0)) + BOX_HEADER_BYTES)), ...box('mdat', ...runs.flatMap(dataOf))];
}
