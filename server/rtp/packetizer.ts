import type { Payloads } from '../../native/srtp.ts';
import type { MediaFrame } from '../codecs/frame.ts';
import { CODECS, type RtpCodecName } from '../codecs/table.ts';

/**
 * A payload of this size keeps a datagram within the 1,200 bytes that VPNs carry. The rest is for the RTP header, its
 * extensions, the two bytes of RTX and the SRTP tag.
 */
export const MAX_PAYLOAD_BYTES = 1152;

/** Roughly the size of the IP, UDP, RTP and SRTP headers together. */
export const WIRE_OVERHEAD_BYTES = 68;
/** A slice of this size fits a payload, also if the encoder overshoots a little. */
export const MAX_SLICE_BYTES = 1100;

/** No format adds more than this to each payload's worth of a frame. AV1 comes nearest, with its units' lengths. */
const MAX_HEADER_BYTES = 16;

export const countOf = ({ bounds }: Payloads): number => bounds.length - 1;

export const bytesOf = ({ bounds }: Payloads, first: number, count: number): number =>
  (bounds[first + count] ?? 0) - (bounds[first] ?? 0);

/** Writes a frame's payloads back to back, which is how the native send loop takes them. */
function writePayloads(codec: RtpCodecName, frame: Uint8Array): Payloads {
  const fullPayloads = 1 + Math.ceil(frame.length / (MAX_PAYLOAD_BYTES - MAX_HEADER_BYTES));
  const data = Buffer.allocUnsafe(frame.length + fullPayloads * MAX_HEADER_BYTES);
  const bounds = [0];
  let end = 0;
  CODECS[codec].rtp.packetize(frame, MAX_PAYLOAD_BYTES, (header, body) => {
    for (let index = 0; index < header.length; index++) data[end++] = header[index] ?? 0;
    data.set(body, end);
    end += body.length;
    bounds.push(end);
  });
  return { data: data.subarray(0, end), bounds: new Uint32Array(bounds) };
}

const packetized = new WeakMap<MediaFrame, Payloads>();

/** Returns a frame's RTP payloads. The frame is cut up once, and all of its viewers share the result. */
export function packetize(codec: RtpCodecName, frame: MediaFrame): Payloads {
  let payloads = packetized.get(frame);
  if (!payloads) {
    payloads = writePayloads(codec, frame.data);
    packetized.set(frame, payloads);
  }
  return payloads;
}
