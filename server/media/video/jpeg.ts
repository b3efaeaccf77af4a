// Just enough of JPEG's structure to pass a camera's frames on without decoding them.
import type { Size } from '../../../native/yuv.ts';
import { UnusableBuffer } from './buffer-layout.ts';

const MARKER = { start: 0xffd8, huffman: 0xffc4, scan: 0xffda, fill: 0xffff };
const FRAME_MARKERS = [0xffc0, 0xffc1, 0xffc2];
const END = Buffer.from([0xff, 0xd9]);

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

/** A camera's frame as a file that any decoder takes: a copy, cut at its end marker, with Huffman tables. */
export function completeJpeg(frame: Uint8Array): Size & { data: Uint8Array<ArrayBuffer> } {
  const bytes = Buffer.from(frame); // the producer could change its own memory between our reads
  const damaged = () => new UnusableBuffer('a JPEG frame is damaged or cut short');
  const word = (at: number) => {
    if (at + 2 > bytes.length) throw damaged();
    return bytes.readUInt16BE(at);
  };
  if (word(0) !== MARKER.start) throw damaged();

  let size: Size | undefined;
  let hasTables = false;
  let at = 2;
  for (let marker = word(at); marker !== MARKER.scan; marker = word(at)) {
    if (marker < 0xff00) throw damaged();
    if (FRAME_MARKERS.includes(marker)) size = { height: word(at + 5), width: word(at + 7) };
    hasTables ||= marker === MARKER.huffman;
    at += marker === MARKER.fill ? 1 : 2 + word(at + 2);
  }
  const end = bytes.indexOf(END, at);
  if (!size || end < 0) throw damaged();
  const parts = [bytes.subarray(0, at), ...(hasTables ? [] : [STANDARD_TABLES]), bytes.subarray(at, end + END.length)];
  return { ...size, data: new Uint8Array(Buffer.concat(parts)) };
}
