// A recording is a fragmented MP4 with two `free` boxes, which players skip. The label, after `ftyp`, says what was
// recorded. The index, at the end, repeats every `moof`, so that a clip needs one read of a file and not one a second.
import type { FileHandle } from 'node:fs/promises';
import { BOX_HEADER_BYTES, box, boxesIn, boxHeaderAt, sizeOf, words } from '../mp4/boxes.ts';
import { readFragment, type StoredFragment, type StoredSample } from '../mp4/fragment.ts';
import { parseOrUndefined } from '../state/disk.ts';
import { KINDS, type SourceRef } from './names.ts';
import { TRACK_ID, timescaleOf } from './tracks.ts';

const LABEL_VERSION = 1;
const HEADER_MOST_BYTES = 8192;
/** No whole header is shorter than this. */
const HEADER_LEAST_BYTES = 512;
const MOOF_MOST_BYTES = 1 << 20;
const INDEX_MOST_BYTES = 8 << 20;
/** The index ends with its own size. */
const INDEX_SIZE_BYTES = 4;
/** No sample ends in this many zeros. After a power cut, some file systems have zeros for what was not yet written. */
const UNWRITTEN_BYTES = 16;

export interface Label {
  readonly source: SourceRef;
  /** The source of a picture's sound track. */
  readonly sound?: SourceRef | undefined;
}

/** What can be read of a file. */
export interface Contents {
  readonly label: Label;
  /** All that stands before the first fragment. */
  readonly header: Buffer;
  readonly fragments: readonly StoredFragment[];
  /** The file has its index, and nothing is missing. */
  readonly isWhole: boolean;
}

/** Puts the label into an initialization segment. */
export function headerFor(init: Buffer, label: Label): Buffer {
  const afterFtyp = boxHeaderAt(init, 0).size;
  const text = Buffer.from(JSON.stringify({ pipeglass: LABEL_VERSION, ...label }));
  return Buffer.concat([init.subarray(0, afterFtyp), ...box('free', text), init.subarray(afterFtyp)]);
}

export function indexFor(moofs: readonly Buffer[]): Buffer {
  const size = words([BOX_HEADER_BYTES + sizeOf(moofs) + INDEX_SIZE_BYTES]);
  return Buffer.concat(box('free', ...moofs, size));
}

export const samplesOf = ({ fragments }: Pick<Contents, 'fragments'>, trackId: number): StoredSample[] =>
  ([] as StoredSample[]).concat(...fragments.map(({ runs }) => runs.get(trackId) ?? []));

/** Returns the time from the file's start to the fragment's end, or 0 without a fragment. */
export function lengthMsUpTo(fragment: StoredFragment | undefined, { source }: Label): number {
  const { start = 0, duration = 0 } = fragment?.runs.get(TRACK_ID.leading)?.at(-1) ?? {};
  return Math.round((1000 * (start + duration)) / timescaleOf(source.kind));
}

/** Returns fewer bytes than were asked for if the file ends before. */
export async function readAt(file: FileHandle, offset: number, length: number): Promise<Buffer> {
  const bytes = Buffer.allocUnsafe(length);
  let filled = 0;
  while (filled < length) {
    const { bytesRead } = await file.read(bytes, filled, length - filled, offset + filled);
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return bytes.subarray(0, filled);
}

function isSourceRef(value: unknown): value is SourceRef {
  const { id, kind } = Object(value) as Record<string, unknown>;
  return typeof id === 'string' && KINDS.some((each) => each === kind);
}

function readHeader(start: Buffer): Pick<Contents, 'label' | 'header'> | undefined {
  const [ftyp, free, moov] = boxesIn(start);
  if (ftyp?.type !== 'ftyp' || free?.type !== 'free' || moov?.type !== 'moov') return undefined;
  const { pipeglass, source, sound } = parseOrUndefined(free.body.toString()) ?? {};
  if (pipeglass !== LABEL_VERSION || !isSourceRef(source)) return undefined;
  if (sound !== undefined && !isSourceRef(sound)) return undefined;
  return { label: { source, sound }, header: start.subarray(0, moov.offset + moov.bytes.length) };
}

/** Returns undefined unless the box is a fragment that goes on from the one before it. */
function fragmentAfter(before: StoredFragment | undefined, moof: Buffer, offset: number): StoredFragment | undefined {
  try {
    const fragment = readFragment(moof, offset);
    const [first] = fragment.runs.get(TRACK_ID.leading) ?? [];
    const { start = 0, duration = 0 } = before?.runs.get(TRACK_ID.leading)?.at(-1) ?? {};
    return first?.start === start + duration && (before || first.keyframe) ? fragment : undefined;
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

async function readIndex(file: FileHandle, start: number, fileBytes: number): Promise<StoredFragment[] | undefined> {
  const end = await readAt(file, fileBytes - INDEX_SIZE_BYTES, INDEX_SIZE_BYTES);
  const indexBytes = end.length === INDEX_SIZE_BYTES ? end.readUInt32BE() : 0;
  if (indexBytes < BOX_HEADER_BYTES || indexBytes > Math.min(fileBytes - start, INDEX_MOST_BYTES)) return undefined;
  const [index] = boxesIn(await readAt(file, fileBytes - indexBytes, indexBytes));
  const fragments: StoredFragment[] = [];
  for (const { bytes } of index?.type === 'free' ? boxesIn(index.body) : []) {
    const before = fragments.at(-1);
    const fragment = fragmentAfter(before, bytes, before?.end ?? start);
    if (!fragment) return undefined;
    fragments.push(fragment);
  }
  return fragments.at(-1)?.end === fileBytes - indexBytes ? fragments : undefined;
}

/** Walks from fragment to fragment, up to the first that is not whole. */
async function scan(file: FileHandle, start: number, fileBytes: number): Promise<StoredFragment[]> {
  const fragments: StoredFragment[] = [];
  for (let offset = start; ; ) {
    const seam = await readAt(file, offset - UNWRITTEN_BYTES, UNWRITTEN_BYTES + BOX_HEADER_BYTES);
    if (seam.subarray(0, UNWRITTEN_BYTES).every((byte) => byte === 0) && fragments.pop()) break;
    if (seam.length < UNWRITTEN_BYTES + BOX_HEADER_BYTES) break;
    const { type, size } = boxHeaderAt(seam, UNWRITTEN_BYTES);
    if (type !== 'moof' || size > MOOF_MOST_BYTES) break;
    const fragment = fragmentAfter(fragments.at(-1), await readAt(file, offset, size), offset);
    if (!fragment || fragment.end > fileBytes) break;
    fragments.push(fragment);
    offset = fragment.end;
  }
  return fragments;
}

/** Returns undefined for a file that does not begin as a recording does. */
export async function readContents(file: FileHandle): Promise<(Contents & { bytes: number }) | undefined> {
  const { size: bytes } = await file.stat();
  const start = readHeader(await readAt(file, 0, Math.min(HEADER_MOST_BYTES, bytes)));
  if (!start) return undefined;
  const indexed = await readIndex(file, start.header.length, bytes);
  const fragments = indexed ?? (await scan(file, start.header.length, bytes));
  return { ...start, fragments, isWhole: indexed !== undefined, bytes };
}

/** Whether a file with no whole header is the beginning of one, and nothing else. */
export async function isCutInHeader(file: FileHandle): Promise<boolean> {
  const start = await readAt(file, 0, HEADER_MOST_BYTES);
  const written = start.subarray(0, start.findLastIndex((byte) => byte !== 0) + 1);
  const text = written.toString('latin1');
  if (written.length <= BOX_HEADER_BYTES) return '\0\0\0'.startsWith(text.slice(0, 3));
  const hasLabel = written.length < HEADER_LEAST_BYTES || text.includes(`free{"pipeglass":${LABEL_VERSION},`);
  return text.startsWith('ftyp', 4) && hasLabel && !text.includes('moof');
}
