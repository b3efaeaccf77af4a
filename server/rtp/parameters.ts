import type { RtpCodecName } from '../codecs/table.ts';

/** What two peers have agreed on for one RTP stream. */
export interface RtpParameters {
  codec: RtpCodecName;
  payloadType: number;
  /** Set if lost packets are resent in a stream of their own (RFC 4588). */
  rtxPayloadType?: number;
  /** The id of the header extension that tells a browser how long to buffer. */
  playoutDelayId?: number;
  /** The id of the header extension that numbers all packets of a connection. */
  transportWideId?: number;
}

/** The sources that a sender's media and its retransmissions are sent as. */
export interface Ssrcs {
  ssrc: number;
  rtxSsrc: number;
}
