import type { Packets } from '../../native/srtp.ts';
import type { MediaFrame } from '../codecs/frame.ts';
import type { RtpSender } from '../rtp/sender.ts';
import type { SentTrack } from './sdp/tracks.ts';

/** A sender's hold on the frames that it sends. */
export interface FrameSubscription {
  requestKeyframe(): void;
  /** Changes to another index of the ladder. */
  moveTo(index: number): void;
  close(): void;
}

/** What the sender of one track is given by its connection. */
export interface SenderContext {
  readonly track: SentTrack;
  readonly rtp: RtpSender;
  subscribe(onFrame: (frame: MediaFrame) => void): FrameSubscription;
  transmit(packets: Packets): void;
  /** Tells the connection that a frame is on its way. */
  onFrame(frame: MediaFrame): void;
}
