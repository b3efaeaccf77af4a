import type { WebRtcCodecName } from '../codecs/table.ts';

/** What two peers have agreed on for one RTP stream. */
export interface RtpParameters {
  codec: WebRtcCodecName;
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

/** How the layers of a publisher's picture are told apart. */
export interface Simulcast {
  /** How many layers the publisher has announced. */
  layers: number;
  /** The layers' names. It is empty if they differ only in their SSRCs. */
  rids: string[];
  /** The ids of the header extensions that name a packet's section, its layer, and the layer that it repairs. */
  midId: number | undefined;
  ridId: number | undefined;
  repairedRidId: number | undefined;
  /** For each SSRC of retransmissions that the SDP names, the SSRC that it repairs. */
  repairedSsrcs: ReadonlyMap<number, number>;
}

export interface ReceiveParameters extends RtpParameters {
  simulcast?: Simulcast | undefined;
}
