import { RtcpPacketConverter, RtcpPayloadSpecificFeedback } from 'werift';

const FEEDBACK = { pictureLoss: 1, fullIntraRequest: 4 };

/** Whether a compound RTCP packet has a PLI or a FIR. */
export function asksForKeyframe(compound: Buffer): boolean {
  return RtcpPacketConverter.deSerialize(compound).some(
    (packet) =>
      packet instanceof RtcpPayloadSpecificFeedback && Object.values(FEEDBACK).includes(packet.feedback?.count),
  );
}
