import type { Payloads } from '../../native/srtp.ts';
import { nalUnitsOf } from '../media/h264.ts';
import { isH264, type MediaFrame } from '../media/messages.ts';
import type { Track } from './tracks.ts';

/** With the RTP header, its extensions, RTX's two bytes and the SRTP tag, a datagram stays within the 1,200 bytes that VPNs carry. */
export const MAX_PAYLOAD_BYTES = 1152;

const FU_A = { type: 28, start: 0x80, end: 0x40, headerBytes: 2 };
const VP8_START = 0x10;

type Payload = readonly Uint8Array[];

/** Equal pieces, but for a shorter last one, because the kernel sends such a run as one (UDP GSO). */
function splitEvenly(bytes: Uint8Array, most: number): Uint8Array[] {
  const size = Math.ceil(bytes.length / Math.ceil(bytes.length / most));
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) => bytes.subarray(at * size, (at + 1) * size));
}

/** RFC 6184, packetization mode 1. */
function h264Payloads(accessUnit: Uint8Array): Payload[] {
  return nalUnitsOf(accessUnit).flatMap((unit): Payload[] => {
    if (unit.length <= MAX_PAYLOAD_BYTES) return [[unit]];
    const header = unit.readUInt8(0);
    return splitEvenly(unit.subarray(1), MAX_PAYLOAD_BYTES - FU_A.headerBytes).map((piece, index, { length }) => {
      const position = (index === 0 ? FU_A.start : 0) | (index === length - 1 ? FU_A.end : 0);
      return [Uint8Array.of((header & 0xe0) | FU_A.type, position | (header & 0x1f)), piece];
    });
  });
}

/** RFC 7741, with the shortest descriptor: it only marks the start of the frame. */
const vp8Payloads = (frame: Uint8Array): Payload[] =>
  splitEvenly(frame, MAX_PAYLOAD_BYTES - 1).map((piece, index) => [Uint8Array.of(index === 0 ? VP8_START : 0), piece]);

function payloadsOf(output: Track['output'], data: Uint8Array): Payload[] {
  if (isH264(output)) return h264Payloads(data);
  return output === 'vp8' ? vp8Payloads(data) : [[data]];
}

export const countOf = ({ bounds }: Payloads): number => bounds.length - 1;

export const bytesOf = ({ bounds }: Payloads, first: number, count: number): number =>
  (bounds[first + count] ?? 0) - (bounds[first] ?? 0);

const packetized = new WeakMap<MediaFrame, Payloads>();

/** A frame is cut up once, however many viewers ask, and their histories share it. */
export function packetize(output: Track['output'], frame: MediaFrame): Payloads {
  let result = packetized.get(frame);
  if (!result) {
    const payloads = payloadsOf(output, frame.data);
    const bounds = new Uint32Array(payloads.length + 1);
    for (const [at, parts] of payloads.entries())
      bounds[at + 1] = parts.reduce((end, part) => end + part.length, bounds[at] ?? 0);
    result = { data: Buffer.concat(payloads.flat()), bounds };
    packetized.set(frame, result);
  }
  return result;
}
