// What the receivers of a publisher's picture and sound have in common.
import type { RtpPacket } from '../rtp/packet.ts';
import type { RtpReceiver } from '../rtp/receiver.ts';

/** Receives one `m=` section of a publisher. */
export interface TrackReceiver {
  /** Its RTP streams, for their feedback. */
  readonly streams: readonly RtpReceiver[];
  add(packet: RtpPacket, now: number): void;
  close?(): void;
}
