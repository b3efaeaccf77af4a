import { type Clock, nowUs, type Timer } from '../../base/clock.ts';
import { everySecond } from '../../base/every-second.ts';
import { isAudioCodec } from '../../codecs/table.ts';
import type { Consumer } from '../../hub/consumer.ts';
import { sendAudio } from '../../rtc/audio-sender.ts';
import type { Channel, MediaHandler } from '../../rtc/channel.ts';
import type { SentTrack } from '../../rtc/sdp/tracks.ts';
import type { SenderContext } from '../../rtc/sender-context.ts';
import { VideoSender } from '../../rtc/video-sender.ts';
import { readFeedback } from '../../rtp/rtcp-reader.ts';
import { RtpSender } from '../../rtp/sender.ts';

/** Returns the ids of the tracks' sources as a consumer takes them, which is with the picture first. */
export const sourceIdsOf = (tracks: readonly SentTrack[]): string[] =>
  tracks
    .toSorted((a, b) => Number(isAudioCodec(a.codec)) - Number(isAudioCodec(b.codec)))
    .map(({ sourceId }) => sourceId);

/**
 * Every viewer of a rendition gets a requested keyframe, so the wait grows for a viewer that keeps asking. An SFU asks
 * on behalf of each viewer that joins it, so its wait stays short.
 */
const KEYFRAME_SPACING = {
  viewer: { firstMs: 500, mostMs: 4000, calmMs: 5000 },
  sfu: { firstMs: 300, mostMs: 300, calmMs: 0 },
};

export interface MediaSenderOptions {
  consumer: Consumer;
  tracks: readonly SentTrack[];
  cname: string;
  clock: Clock;
  peer: keyof typeof KEYFRAME_SPACING;
}

/** Sends a picture, a sound or both over a WebRTC connection, to a viewer or to an SFU. It owns its consumer. */
export class MediaSender implements MediaHandler {
  readonly #options: MediaSenderOptions;
  /** Each sends the sender report of one track. */
  readonly #reporters: (() => void)[] = [];
  #reportTimer: Timer | undefined;
  #video: VideoSender | undefined;
  #audio: { close(): void } | undefined;

  constructor(options: MediaSenderOptions) {
    this.#options = options;
  }

  start(channel: Channel): void {
    const { consumer, tracks, clock, peer } = this.#options;
    for (const track of tracks) {
      const context = this.#contextFor(track, channel);
      if (isAudioCodec(track.codec)) this.#audio = sendAudio(context);
      else this.#video = new VideoSender(context, KEYFRAME_SPACING[peer]);
    }
    consumer.link = this.#video?.stats;
    this.#reportTimer = everySecond(clock, () => {
      for (const report of this.#reporters) report();
    });
  }

  onRtcp(compound: Buffer): void {
    for (const feedback of readFeedback(compound)) this.#video?.onFeedback(feedback);
  }

  onNewPath(): void {
    this.#video?.onNewPath();
  }

  close(cause?: string): void {
    this.#reportTimer?.close();
    this.#video?.close();
    this.#audio?.close();
    this.#options.consumer.close(cause);
  }

  #contextFor(track: SentTrack, channel: Channel): SenderContext {
    const { consumer, cname } = this.#options;
    const { codec } = track;
    const { sent } = consumer;
    const rtp = new RtpSender(track);
    const report = () => {
      const compound = rtp.report(cname, nowUs());
      if (compound) channel.sendRtcp(compound);
    };
    this.#reporters.push(report);
    let hasReported = false;
    return {
      track,
      rtp,
      subscribe: (onFrame) => consumer.subscribe(track.sourceId, track.spec, onFrame),
      transmit: (packets) => channel.sendRtp(packets),
      onFrame: (frame) => {
        sent.add(codec, frame);
        // A viewer cannot line up sound and picture until it has a report for each, so the first goes out at once.
        if (!hasReported) report();
        hasReported = true;
      },
    };
  }
}
