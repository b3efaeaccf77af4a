import type { Payloads } from '../../native/srtp.ts';
import { nalUnitsOf } from '../codecs/h264/nal-units.ts';
import { isH264, type MediaFrame } from '../engine/messages.ts';
import type { Track } from '../rtc/sdp/tracks.ts';

/** With the RTP header, its extensions, RTX's two bytes and the SRTP tag, a datagram stays within the 1,200 bytes that VPNs carry. */
export const MAX_PAYLOAD_BYTES = 1152;

const FU_A = { type: 28, start: 0x80, end: 0x40, headerBytes: 2 };
const VP8_START = 0x10;

/** Writes a frame's payloads back to back. */
class PayloadWriter {
  readonly #data: Buffer;
  readonly #bounds = [0];
  #end = 0;

  /** Only a piece of something larger gets a header, and on average such pieces are more than half full. */
  constructor(frameBytes: number) {
    this.#data = Buffer.allocUnsafe(frameBytes + FU_A.headerBytes * Math.ceil(frameBytes / (MAX_PAYLOAD_BYTES / 2)));
  }

  get payloads(): Payloads {
    return { data: this.#data.subarray(0, this.#end), bounds: Uint32Array.from(this.#bounds) };
  }

  addByte(value: number): void {
    this.#data[this.#end++] = value;
  }

  endWith(bytes: Uint8Array): void {
    this.#data.set(bytes, this.#end);
    this.#end += bytes.length;
    this.#bounds.push(this.#end);
  }
}

/** Equal pieces, but for a shorter last one, because the kernel sends such a run as one (UDP GSO). */
const pieceSize = (bytes: number, most: number) => Math.ceil(bytes / Math.ceil(bytes / most));

/** RFC 6184, packetization mode 1. */
function writeH264(accessUnit: Uint8Array, writer: PayloadWriter): void {
  for (const unit of nalUnitsOf(accessUnit)) {
    if (unit.length <= MAX_PAYLOAD_BYTES) {
      writer.endWith(unit);
      continue;
    }
    const header = unit.readUInt8(0);
    const size = pieceSize(unit.length - 1, MAX_PAYLOAD_BYTES - FU_A.headerBytes);
    for (let at = 1; at < unit.length; at += size) {
      writer.addByte((header & 0xe0) | FU_A.type);
      writer.addByte((at === 1 ? FU_A.start : 0) | (at + size >= unit.length ? FU_A.end : 0) | (header & 0x1f));
      writer.endWith(unit.subarray(at, at + size));
    }
  }
}

/** RFC 7741, with the shortest descriptor: it only marks the start of the frame. */
function writeVp8(frame: Uint8Array, writer: PayloadWriter): void {
  const size = pieceSize(frame.length, MAX_PAYLOAD_BYTES - 1);
  for (let at = 0; at < frame.length; at += size) {
    writer.addByte(at === 0 ? VP8_START : 0);
    writer.endWith(frame.subarray(at, at + size));
  }
}

export const countOf = ({ bounds }: Payloads): number => bounds.length - 1;

export const bytesOf = ({ bounds }: Payloads, first: number, count: number): number =>
  (bounds[first + count] ?? 0) - (bounds[first] ?? 0);

const packetized = new WeakMap<MediaFrame, Payloads>();

/** A frame is cut up once, however many viewers ask, and their histories share it. */
export function packetize(output: Track['output'], frame: MediaFrame): Payloads {
  let result = packetized.get(frame);
  if (!result) {
    const writer = new PayloadWriter(frame.data.length);
    if (isH264(output)) writeH264(frame.data, writer);
    else if (output === 'vp8') writeVp8(frame.data, writer);
    else writer.endWith(frame.data);
    result = writer.payloads;
    packetized.set(frame, result);
  }
  return result;
}
