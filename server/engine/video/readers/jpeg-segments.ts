// Reads just enough of JPEG's structure to pass a camera's frames on without decoding them.
import type { Size } from '../../../../native/yuv.ts';
import { UnusableBuffer } from './buffer-layout.ts';

const MARKER = { huffman: 0xffc4, scan: 0xffda, jfif: 0xffe0, adobe: 0xffee, comment: 0xfffe };
const FRAME_MARKERS = [0xffc0, 0xffc1, 0xffc2];
const START = Buffer.from([0xff, 0xd8]);
const END = Buffer.from([0xff, 0xd9]);
/** A start marker further in than this is more likely a thumbnail's, in a frame whose own start was lost. */
const MAX_LEAD_BYTES = 32;
/**
 * A scan can rightly end in this many zero bytes. Further zeros are padding, which a decoder would take for picture
 * data.
 */
const MAX_FINAL_ZEROS = 2;

/** The typical Huffman tables of ITU-T T.81 annex K.3 as one segment, which Motion JPEG leaves implied. */
const STANDARD_TABLES = Buffer.from(
  `
  ffc401a20000010501010101010100000000000000000102030405060708090a0b0100030101010101010101010000000000000102
  030405060708090a0b100002010303020403050504040000017d01020300041105122131410613516107227114328191a1082342b1
  c11552d1f02433627282090a161718191a25262728292a3435363738393a434445464748494a535455565758595a63646566676869
  6a737475767778797a838485868788898a92939495969798999aa2a3a4a5a6a7a8a9aab2b3b4b5b6b7b8b9bac2c3c4c5c6c7c8c9ca
  d2d3d4d5d6d7d8d9dae1e2e3e4e5e6e7e8e9eaf1f2f3f4f5f6f7f8f9fa110002010204040304070504040001027700010203110405
  2131061241510761711322328108144291a1b1c109233352f0156272d10a162434e125f11718191a262728292a35363738393a4344
  45464748494a535455565758595a636465666768696a737475767778797a82838485868788898a92939495969798999aa2a3a4a5a6
  a7a8a9aab2b3b4b5b6b7b8b9bac2c3c4c5c6c7c8c9cad2d3d4d5d6d7d8d9dae2e3e4e5e6e7e8e9eaf2f3f4f5f6f7f8f9fa`.replace(
    /\s/g,
    '',
  ),
  'hex',
);

export interface Jpeg extends Size {
  readonly data: Uint8Array<ArrayBuffer>;
  /** The frame came without an end marker. Only decoding can tell whether it is whole. */
  readonly wasUnended: boolean;
}

const damaged = () => new UnusableBuffer('a JPEG frame is damaged or cut short');

/** Whether a marker is followed by a length and a segment. Fill bytes, and restart, start and end markers, are not. */
const beginsSegment = (marker: number) => marker >= 0xffc0 && marker < 0xffff && (marker < 0xffd0 || marker > 0xffd9);

/**
 * Whether a segment is metadata that is left out. Simple clients cut a frame at a thumbnail's start or end marker. The
 * three kinds that can say how to read the colours stay, unless they hold such a marker.
 */
function isUnwanted(segment: Buffer): boolean {
  const marker = segment.readUInt16BE(0);
  if (marker < MARKER.jfif) return false;
  const mayStateColours = marker === MARKER.jfif || marker === MARKER.adobe || marker === MARKER.comment;
  return !mayStateColours || segment.includes(START) || segment.includes(END);
}

/** Returns the segments before the scan, without any stray bytes between them, and the offset of the scan. */
function readHeader(bytes: Buffer): { segments: Buffer[]; scanAt: number } {
  const start = bytes.subarray(0, MAX_LEAD_BYTES).indexOf(START);
  if (start < 0) throw damaged();
  const segments: Buffer[] = [];
  for (let at = start + START.length; at + 4 <= bytes.length; ) {
    const marker = bytes.readUInt16BE(at);
    if (marker === MARKER.scan) return { segments: segments.filter((each) => !isUnwanted(each)), scanAt: at };
    const length = beginsSegment(marker) ? bytes.readUInt16BE(at + 2) : 0;
    const isStray = length < 2 || at + 2 + length > bytes.length;
    if (!isStray) segments.push(bytes.subarray(at, at + 2 + length));
    at += isStray ? 1 : 2 + length;
  }
  throw damaged();
}

function withoutPadding(scan: Buffer): Buffer {
  return scan.subarray(0, scan.findLastIndex((byte) => byte !== 0) + 1 + MAX_FINAL_ZEROS);
}

/**
 * Copies a camera's frame into a file that any decoder takes: with Huffman tables, an end marker, and no thumbnail or stray bytes.
 */
export function completeJpeg(frame: Uint8Array): Jpeg {
  // The bytes are copied, because the producer could change its memory between our reads.
  const bytes = Buffer.from(frame);
  const { segments, scanAt } = readHeader(bytes);
  const header = segments.find((segment) => FRAME_MARKERS.includes(segment.readUInt16BE(0)));
  if (!header || header.length < 9) throw damaged();
  const end = bytes.indexOf(END, scanAt);
  const scan = end < 0 ? withoutPadding(bytes.subarray(scanAt)) : bytes.subarray(scanAt, end);
  // A second start marker means that this frame's end was lost, and that the next frame follows in the same buffer.
  if (scan.includes(START)) throw damaged();
  const hasTables = segments.some((segment) => segment.readUInt16BE(0) === MARKER.huffman);
  const parts = [START, ...segments, ...(hasTables ? [] : [STANDARD_TABLES]), scan, END];
  const data = Buffer.allocUnsafeSlow(parts.reduce((sum, { length }) => sum + length, 0));
  let length = 0;
  for (const part of parts) length += part.copy(data, length);
  return {
    width: header.readUInt16BE(7),
    height: header.readUInt16BE(5),
    data: new Uint8Array(data.buffer),
    wasUnended: end < 0,
  };
}
