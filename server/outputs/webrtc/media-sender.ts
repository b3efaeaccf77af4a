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

/** Sends a picture, a sound or both over a WebRTC connection, to a viewer or to an SFU. It owns its consumer. */
export class MediaSender implements MediaHandler {
  readonly #consumer: Consumer;
  readonly #tracks: readonly SentTrack[];
  readonly #cname: string;
  readonly #clock: Clock;
  /** Each sends the sender report of one track. */
  readonly #reporters: (() => void)[] = [];
  #reportTimer: Timer | undefined;
  #video: VideoSender | undefined;
  #audio: { close(): void } | undefined;

  constructor(consumer: Consumer, tracks: readonly SentTrack[], cname: string, clock: Clock) {
    this.#consumer = consumer;
    this.#tracks = tracks;
    this.#cname = cname;
    this.#clock = clock;
  }

  start(channel: Channel): void {
    for (const track of this.#tracks) {
      const context = this.#contextFor(track, channel);
      if (isAudioCodec(track.codec)) this.#audio = sendAudio(context);
      else this.#video = new VideoSender(context);
    }
    this.#consumer.link = this.#video?.stats;
    this.#reportTimer = everySecond(this.#clock, () => {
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
    this.#consumer.close(cause);
  }

  #contextFor(track: SentTrack, channel: Channel): SenderContext {
    const rtp = new RtpSender(track);
    const report = () => {
      const compound = rtp.report(this.#cname, nowUs());
      if (compound) channel.sendRtcp(compound);
    };
    this.#reporters.push(report);
    let hasReported = false;
    return {
      track,
      rtp,
      subscribe: (onFrame) => this.#consumer.subscribe(track.sourceId, track.spec, onFrame),
      transmit: (packets) => channel.sendRtp(packets),
      onFrame: (frame) => {
        this.#consumer.sent.add(track.codec, frame);
        // A viewer cannot line up sound and picture until it has a report for each, so the first goes out at once.
        if (!hasReported) report();
        hasReported = true;
      },
    };
  }
}
