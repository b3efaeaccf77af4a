// Reads an RTP packet (RFC 3550, 5.1). werift's reader follows a header extension past the packet's end, and takes
// quadratic time over its elements.

export const FIXED_BYTES = 12;
export const FLAG = { padding: 0x20, extension: 0x10, marker: 0x80 };
/** The two forms of header extension in RFC 8285. The last four bits of the second are the application's. */
export const PROFILE = { oneByte: 0xbede, twoByte: 0x1000 };
/** In the one-byte form, this id ends the list. */
const LAST_ID = 15;

export interface RtpHeader {
  readonly marker: boolean;
  readonly payloadType: number;
  readonly sequenceNumber: number;
  readonly timestamp: number;
  readonly ssrc: number;
  readonly extensions: readonly { id: number; payload: Buffer }[];
}

export interface RtpPacket {
  readonly header: RtpHeader;
  readonly payload: Buffer;
}

function elementsIn(block: Buffer, profile: number): RtpHeader['extensions'] {
  const isOneByte = profile === PROFILE.oneByte;
  if (!isOneByte && (profile & 0xfff0) !== PROFILE.twoByte) return [];
  const elements = [];
  for (let at = 0; at < block.length; ) {
    const first = block.readUInt8(at++);
    if (first === 0) continue;
    const id = isOneByte ? first >> 4 : first;
    const length = isOneByte ? (first & 0x0f) + 1 : (block[at++] ?? 0);
    if ((isOneByte && id === LAST_ID) || at + length > block.length) break;
    elements.push({ id, payload: block.subarray(at, at + length) });
    at += length;
  }
  return elements;
}

/** Throws a RangeError if the packet is shorter than its header says. */
export function readRtp(bytes: Buffer): RtpPacket {
  const flags = bytes.readUInt8(0);
  const extensionAt = FIXED_BYTES + 4 * (flags & 0x0f);
  const hasExtension = (flags & FLAG.extension) !== 0;
  const start = hasExtension ? extensionAt + 4 + 4 * bytes.readUInt16BE(extensionAt + 2) : extensionAt;
  const end = bytes.length - (flags & FLAG.padding ? bytes.readUInt8(bytes.length - 1) : 0);
  if (start > end) throw new RangeError('an RTP packet is cut short');
  const header = {
    marker: (bytes.readUInt8(1) & FLAG.marker) !== 0,
    payloadType: bytes.readUInt8(1) & ~FLAG.marker,
    sequenceNumber: bytes.readUInt16BE(2),
    timestamp: bytes.readUInt32BE(4),
    ssrc: bytes.readUInt32BE(8),
    extensions: hasExtension ? elementsIn(bytes.subarray(extensionAt + 4, start), bytes.readUInt16BE(extensionAt)) : [],
  };
  return { header, payload: bytes.subarray(start, end) };
}
