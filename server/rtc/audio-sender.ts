import { packetize } from '../rtp/packetizer.ts';
import type { SenderContext } from './sender-context.ts';

/** Sends each packet of a sound as it comes. Sound needs no pacing or resending: it is small, and carries its own repair. */
export function sendAudio({ track, rtp, subscribe, transmit, onFrame }: SenderContext): { close(): void } {
  return subscribe((frame) => {
    const rtpFrame = { payloads: packetize(track.codec, frame), timestamp: rtp.timestampAt(frame.timeUs) };
    transmit(rtp.next(rtpFrame, 0, 1));
    onFrame(frame);
  });
}
