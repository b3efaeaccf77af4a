import type { Payloads } from '../../native/srtp.ts';
import type { MediaFrame } from '../codecs/frame.ts';
import { PayloadWriter } from '../codecs/payload-writer.ts';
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

export const countOf = ({ bounds }: Payloads): number => bounds.length - 1;

export const bytesOf = ({ bounds }: Payloads, first: number, count: number): number =>
  (bounds[first + count] ?? 0) - (bounds[first] ?? 0);

const packetized = new WeakMap<MediaFrame, Payloads>();

/** Returns a frame's RTP payloads. The frame is cut up once, and all of its viewers share the result. */
export function packetize(codec: RtpCodecName, frame: MediaFrame): Payloads {
  let payloads = packetized.get(frame);
  if (!payloads) {
    const writer = new PayloadWriter(frame.data.length, MAX_PAYLOAD_BYTES);
    CODECS[codec].rtp.packetize(frame.data, writer);
    payloads = writer.finish();
    packetized.set(frame, payloads);
  }
  return payloads;
}
