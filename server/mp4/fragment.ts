// The fragments of a fragmented MP4. They are written here because mediabunny ends a fragment only at a keyframe, and
// a live stream has none for minutes.

const TFHD_BASE_IS_MOOF = 0x02_0000;
const TFDT_VERSION_1 = 0x0100_0000;
const TRUN_HAS_OFFSET_DURATION_SIZE_FLAGS = 0x701;
const SAMPLE_FLAGS = { independent: 0x0200_0000, dependent: 0x0101_0000 };

function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(values.length * 4);
  for (const [index, value] of values.entries()) bytes.writeUInt32BE(value, index * 4);
  return bytes;
}

const sizeOf = (parts: Uint8Array[]) => parts.reduce((sum, part) => sum + part.length, 0);
const box = (type: string, ...parts: Uint8Array[]) => [words(8 + sizeOf(parts)), Buffer.from(type), ...parts];

export interface Sample {
  trackId: number;
  /** The start and the duration are in the track's ticks. */
  start: number;
  duration: number;
  keyframe: boolean;
  data: Uint8Array[];
}

/** Writes one sample as a `moof` and an `mdat` box. A file that is cut off anywhere then loses at most one sample. */
export function fragment(sequence: number, { trackId, start, duration, keyframe, data }: Sample): Buffer {
  const flags = keyframe ? SAMPLE_FLAGS.independent : SAMPLE_FLAGS.dependent;
  const moof = (dataOffset: number) =>
    box(
      'moof',
      ...box('mfhd', words(0, sequence >>> 0)),
      ...box(
        'traf',
        ...box('tfhd', words(TFHD_BASE_IS_MOOF, trackId)),
        ...box('tfdt', words(TFDT_VERSION_1, Math.floor(start / 2 ** 32), start >>> 0)),
        ...box('trun', words(TRUN_HAS_OFFSET_DURATION_SIZE_FLAGS, 1, dataOffset, duration >>> 0, sizeOf(data), flags)),
      ),
    );
  return Buffer.concat([...moof(sizeOf(moof(0)) + 8), ...box('mdat', ...data)]);
}
