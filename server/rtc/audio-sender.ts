import type { Packets } from '../../native/srtp.ts';
import type { MediaFrame } from '../engine/messages.ts';
import type { Lease } from '../hub/hub.ts';
import { packetize } from '../rtp/packetizer.ts';
import type { RtpSender } from '../rtp/sender.ts';
import type { Track } from './sdp/tracks.ts';

/** What a track's sender has of its session. */
export interface Outlet {
  readonly track: Track;
  readonly rtp: RtpSender;
  readonly capture: Pick<Lease['capture'], 'subscribe'>;
  transmit(packets: Packets): void;
  /** A frame is on its way. */
  onFrame(frame: MediaFrame): void;
}

/** Sound is small and steady, and carries its own repair. */
export function sendSound({ track, rtp, capture, transmit, onFrame }: Outlet): { close(): void } {
  return capture.subscribe(track.output, (frame) => {
    transmit(rtp.next({ payloads: packetize(track.output, frame), timestamp: rtp.timestampAt(frame.timeUs) }, 0, 1));
    onFrame(frame);
  });
}
