import { FrameCounts } from '../codecs/frame.ts';
import { isDecodable } from '../codecs/table.ts';
import { ArrivalLog } from '../rtp/arrival-log.ts';
import { readRtp } from '../rtp/packet.ts';
import { PlayoutClock } from '../rtp/playout-clock.ts';
import type { RtpReceiver } from '../rtp/receiver.ts';
import { readFeedback } from '../rtp/rtcp-reader.ts';
import { EMPTY_REPORT, pictureLoss, sourceDescription } from '../rtp/rtcp-writer.ts';
import { AudioReceiver, type ReceivedSound } from './audio-receiver.ts';
import type { Channel, MediaHandler } from './channel.ts';
import { newCname, type ReceivedTrack } from './sdp/tracks.ts';
import type { TrackReceiver } from './track-receiver.ts';
import { type ReceivedPicture, VideoReceiver } from './video-receiver.ts';

const TICK_MS = 20;
const TICKS_PER = { arrivals: 3, report: 25 };
/** A stream that has been silent this long gets no more reports. */
const REPORTED_MS = 5000;

export interface MediaReceiverListener {
  onPicture(picture: ReceivedPicture): void;
  onSound(sound: ReceivedSound): void;
}

/** Receives a publisher's media. It hands each packet to its track, and sends the feedback about all of them. */
export class MediaReceiver implements MediaHandler {
  readonly received = new FrameCounts();
  /** When the publisher's last media packet came. */
  heardAt = performance.now();
  video: VideoReceiver | undefined;

  readonly #tracks: { track: ReceivedTrack; receiver: TrackReceiver }[];
  readonly #playout = new PlayoutClock();
  readonly #arrivals = new ArrivalLog();
  readonly #description = sourceDescription(newCname());
  #channel: Channel | undefined;
  #ticker: NodeJS.Timeout | undefined;
  #lastSsrc = 0;

  constructor(tracks: readonly ReceivedTrack[], listener: MediaReceiverListener) {
    this.#tracks = tracks.map((track) => ({ track, receiver: this.#receiverFor(track, listener) }));
  }

  /** The loss on the stream that loses most. */
  get loss(): number {
    return Math.max(0, ...this.#activeStreams(performance.now()).map(({ loss }) => loss));
  }

  start(channel: Channel): void {
    this.#channel = channel;
    let ticks = 0;
    this.#ticker = setInterval(() => this.#tick(++ticks), TICK_MS);
  }

  onRtp(bytes: Buffer): void {
    const packet = readRtp(bytes);
    const now = performance.now();
    const { payloadType, extensions, ssrc } = packet.header;
    const found = this.#tracks.find(
      ({ track }) => payloadType === track.payloadType || payloadType === track.rtxPayloadType,
    );
    if (!found) return;
    this.heardAt = now;
    const counter = extensions.find(({ id }) => id === found.track.transportWideId)?.payload;
    if (counter) {
      this.#lastSsrc = ssrc;
      this.#arrivals.add(counter.readUInt16BE(0), now);
      if (this.#arrivals.isFull) this.#sendFeedback(this.#arrivals.take(ssrc));
    }
    found.receiver.add(packet, now);
  }

  onRtcp(compound: Buffer): void {
    const now = performance.now();
    for (const feedback of readFeedback(compound)) {
      if (feedback.type !== 'sender-report') continue;
      this.#activeStreams(now)
        .find(({ ssrc }) => ssrc === feedback.ssrc)
        ?.onSenderReport(feedback, now);
    }
  }

  close(): void {
    clearInterval(this.#ticker);
    for (const { receiver } of this.#tracks) receiver.close?.();
    this.#channel = undefined;
  }

  #receiverFor(track: ReceivedTrack, { onPicture, onSound }: MediaReceiverListener): TrackReceiver {
    const { codec } = track;
    if (!isDecodable(codec)) {
      return new AudioReceiver(track, this.#playout, (sound) => {
        this.received.add(codec, { data: sound.packet });
        onSound(sound);
      });
    }
    this.video = new VideoReceiver({
      track: { ...track, codec },
      playout: this.#playout,
      sendKeyframeRequest: (ssrc) => this.#sendFeedback(pictureLoss(ssrc)),
      onPicture: (picture) => {
        this.received.add(codec, picture);
        onPicture(picture);
      },
    });
    return this.video;
  }

  #activeStreams(now: number): RtpReceiver[] {
    return this.#tracks
      .flatMap(({ receiver }) => receiver.streams)
      .filter(({ heardAt }) => now - heardAt < REPORTED_MS);
  }

  #tick(count: number): void {
    const now = performance.now();
    for (const stream of this.#activeStreams(now)) {
      this.#sendFeedback(stream.repair(now));
      if (count % TICKS_PER.report === 0)
        this.#channel?.sendRtcp(Buffer.concat([stream.report(now), this.#description]));
    }
    if (count % TICKS_PER.arrivals === 0) this.#sendFeedback(this.#arrivals.take(this.#lastSsrc));
  }

  #sendFeedback(feedback: Buffer | undefined): void {
    if (feedback) this.#channel?.sendRtcp(Buffer.concat([EMPTY_REPORT, this.#description, feedback]));
  }
}
