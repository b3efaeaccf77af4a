import { randomBytes } from 'node:crypto';
import type { LinkStats } from '../../../shared/access.ts';
import { nowUs } from '../../base/clock.ts';
import { everySecond } from '../../base/every-second.ts';
import { isSound } from '../../engine/messages.ts';
import { FrameCounts } from '../../hub/consumer.ts';
import type { Lease, MediaHub } from '../../hub/hub.ts';
import { type Outlet, sendSound } from '../../rtc/audio-sender.ts';
import type { Channel, Media } from '../../rtc/channel.ts';
import type { SentTrack } from '../../rtc/sdp/tracks.ts';
import { VideoSender } from '../../rtc/video-sender.ts';
import { readFeedback } from '../../rtp/rtcp-reader.ts';
import { RtpSender } from '../../rtp/sender.ts';

export const newCname = (): string => randomBytes(8).toString('hex');

/** A picture, a sound or both, on their way to a viewer or an SFU. Owns the leases on their captures. */
export class MediaSender implements Media {
  /** The picture's first. */
  readonly sourceIds: string[];
  readonly sent = new FrameCounts();

  readonly #cname: string;
  readonly #tracks: { track: SentTrack; rtp: RtpSender; lease: Lease }[];
  #reporter: { close(): void } | undefined;
  #video: VideoSender | undefined;
  #sound: { close(): void } | undefined;

  /** The captures start now, while ICE and DTLS run. Throws a Refusal if one cannot. */
  constructor(tracks: readonly SentTrack[], cname: string, media: MediaHub) {
    this.#cname = cname;
    // Only a picture can be refused, so it goes first.
    const ordered = tracks.toSorted((a, b) => Number(isSound(a.output)) - Number(isSound(b.output)));
    this.sourceIds = ordered.map(({ sourceId }) => sourceId);
    this.#tracks = ordered.map((track) => ({ track, rtp: new RtpSender(track), lease: media.lease(track.sourceId) }));
  }

  get link(): LinkStats | undefined {
    return this.#video?.stats;
  }

  start(channel: Channel): void {
    const report = (rtp: RtpSender) => {
      const compound = rtp.report(this.#cname, nowUs());
      if (compound) channel.sendRtcp(compound);
    };
    for (const { track, rtp, lease } of this.#tracks) {
      let hasReported = false;
      const outlet: Outlet = {
        track,
        rtp,
        capture: lease.capture,
        transmit: (packets) => channel.sendRtp(packets),
        onFrame: (frame) => {
          this.sent.add(track.output, frame);
          // A viewer cannot begin to line up sound and picture until it has a report for each.
          if (!hasReported) report(rtp);
          hasReported = true;
        },
      };
      if (isSound(track.output)) this.#sound = sendSound(outlet);
      else this.#video = new VideoSender(outlet);
    }
    this.#reporter = everySecond(() => {
      for (const { rtp } of this.#tracks) report(rtp);
    });
  }

  onRtcp(compound: Buffer): void {
    for (const feedback of readFeedback(compound)) this.#video?.onFeedback(feedback);
  }

  onNewPath(): void {
    this.#video?.onNewPath();
  }

  close(): void {
    this.#reporter?.close();
    this.#video?.close();
    this.#sound?.close();
    for (const { lease } of this.#tracks) lease.close();
  }
}
