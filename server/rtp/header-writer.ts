// Writes the header of an RTP packet (RFC 3550, 5.1), with our two header extensions in the one-byte form (RFC 8285).
import { FIXED_BYTES, FLAG, PROFILE } from './packet.ts';

const VERSION_2 = 0x80;
/** The extension begins with four bytes of its own. Each of our elements takes four. */
const FIRST_ELEMENT_AT = FIXED_BYTES + 4;
const ELEMENT_BYTES = 4;
/** The offset of the transport-wide sequence number, in a header that has one. */
export const COUNTER_AT = FIRST_ELEMENT_AT + 1;
const RTX_BYTES = 2;

/** How long a browser is to hold a picture. A range of 0 to 0 makes it show each at once. */
export interface DelayRange {
  readonly leastMs: number;
  readonly mostMs: number;
}

/** Of the sequence numbers, only the low 16 bits are written. */
export interface HeaderFields {
  readonly payloadType: number;
  readonly isMarked: boolean;
  readonly hasPadding: boolean;
  readonly sequence: number;
  readonly timestamp: number;
  readonly ssrc: number;
  /** An extension is written only if it has an id. */
  readonly transportWideId: number | undefined;
  readonly counter: number;
  readonly playoutDelayId: number | undefined;
  readonly playoutDelay: DelayRange | undefined;
  /** An RTX packet has this behind its header (RFC 4588). */
  readonly originalSequence: number | undefined;
}

/** Every header is written here. In a crowd, a buffer for each viewer would never be in the processor's cache. */
const header = new DataView(new ArrayBuffer(FIRST_ELEMENT_AT + 2 * ELEMENT_BYTES + RTX_BYTES));
const viewsByLength: Uint8Array[] = [];

/** An element is its id and its length less one in a byte, then its value, padded with zeros. Returns where it ends. */
function writeElement(at: number, id: number, bytes: 2 | 3, value: number): number {
  header.setInt32(at, (id << 28) | ((bytes - 1) << 24) | (value << (24 - 8 * bytes)));
  return at + ELEMENT_BYTES;
}

/** Returns where the header ends. */
function writeExtension({ transportWideId, counter, playoutDelayId, playoutDelay }: HeaderFields): number {
  if (!transportWideId && !playoutDelayId) return FIXED_BYTES;
  let end = FIRST_ELEMENT_AT;
  if (transportWideId) end = writeElement(end, transportWideId, 2, counter & 0xffff);
  if (playoutDelayId) {
    // The element has two numbers of 12 bits, in steps of 10 ms.
    const range = playoutDelay ? ((playoutDelay.leastMs / 10) << 12) | (playoutDelay.mostMs / 10) : 0;
    end = writeElement(end, playoutDelayId, 3, range);
  }
  header.setUint16(FIXED_BYTES, PROFILE.oneByte);
  header.setUint16(FIXED_BYTES + 2, (end - FIRST_ELEMENT_AT) / ELEMENT_BYTES);
  return end;
}

/** The result is valid until the next call. */
export function writeHeader(fields: HeaderFields): Uint8Array {
  let end = writeExtension(fields);
  header.setUint8(0, VERSION_2 | (fields.hasPadding ? FLAG.padding : 0) | (end > FIXED_BYTES ? FLAG.extension : 0));
  header.setUint8(1, fields.payloadType | (fields.isMarked ? FLAG.marker : 0));
  header.setUint16(2, fields.sequence);
  header.setUint32(4, fields.timestamp);
  header.setUint32(8, fields.ssrc);
  if (fields.originalSequence !== undefined) {
    header.setUint16(end, fields.originalSequence);
    end += RTX_BYTES;
  }
  const view = viewsByLength[end] ?? new Uint8Array(header.buffer, 0, end);
  viewsByLength[end] = view;
  return view;
}
