import { RtpPacket } from 'werift';
import { Throttle } from '../base/throttle.ts';
import { FrameCounts } from '../codecs/frame.ts';
import { isAudioCodec } from '../codecs/table.ts';
import { Depacketizer } from '../rtp/depacketizer.ts';
import { RtpReceiver } from '../rtp/receiver.ts';
import { readFeedback } from '../rtp/rtcp-reader.ts';
import { ArrivalLog, EMPTY_REPORT, pictureLoss } from '../rtp/rtcp-writer.ts';
import type { Channel, MediaHandler } from './channel.ts';
import type { Track } from './sdp/tracks.ts';

const TICK_MS = 20;
const TICKS_PER = { arrivals: 3, report: 25 };
const KEYFRAME_SPACING = { firstMs: 300, mostMs: 1000, calmMs: 1000 };

export interface MediaReceiverListener {
  /** Receives a video frame. `followsLoss` says that a frame before it is missing. */
  onPicture(data: Buffer, followsLoss: boolean): void;
  onSound(packet: Buffer, lostBefore: number): void;
}

/**
 * Receives a publisher's media. It puts packets in order, asks for lost ones, joins them into frames and sends reports.
 */
export class MediaReceiver implements MediaHandler {
  readonly received = new FrameCounts();
  /** When the publisher's last media packet came. */
  heardAt = performance.now();

  readonly #receivers: RtpReceiver[];
  readonly #video: RtpReceiver | undefined;
  readonly #arrivals = new ArrivalLog();
  readonly #keyframes = new Throttle(KEYFRAME_SPACING, () => {
    const ssrc = this.#video?.ssrc;
    if (ssrc !== undefined) this.#send(pictureLoss(ssrc));
  });
  #channel: Channel | undefined;
  #ticker: NodeJS.Timeout | undefined;
  #lastSsrc = 0;

  constructor(tracks: readonly Track[], listener: MediaReceiverListener) {
    this.#receivers = tracks.map((track) =>
      isAudioCodec(track.codec) ? this.#audioReceiver(track, listener) : this.#videoReceiver(track, listener),
    );
    this.#video = this.#receivers.find(({ track }) => !isAudioCodec(track.codec));
  }

  /** The loss on the track that loses most. */
  get loss(): number {
    return Math.max(...this.#receivers.map(({ loss }) => loss));
  }

  start(channel: Channel): void {
    this.#channel = channel;
    let ticks = 0;
    this.#ticker = setInterval(() => this.#tick(++ticks), TICK_MS);
  }

  requestKeyframe(): void {
    this.#keyframes.request();
  }

  /** Call this when a keyframe has come, so that none is requested any more. */
  onKeyframe(): void {
    this.#keyframes.satisfy();
  }

  onRtp(bytes: Buffer): void {
    const packet = RtpPacket.deSerialize(bytes);
    const now = performance.now();
    const { payloadType, extensions, ssrc } = packet.header;
    const receiver = this.#receivers.find(
      ({ track }) => payloadType === track.payloadType || payloadType === track.rtxPayloadType,
    );
    if (!receiver) return;
    this.heardAt = now;
    const counter = extensions.find(({ id }) => id === receiver.track.transportWideId)?.payload;
    if (counter) {
      this.#lastSsrc = ssrc;
      this.#arrivals.add(counter.readUInt16BE(0), now);
      if (this.#arrivals.isFull) this.#send(this.#arrivals.take(ssrc));
    }
    receiver.add(packet, now);
  }

  onRtcp(compound: Buffer): void {
    for (const feedback of readFeedback(compound)) {
      if (feedback.type !== 'sender-report') continue;
      this.#receivers.find(({ ssrc }) => ssrc === feedback.ssrc)?.onSenderReport(feedback.middle, performance.now());
    }
  }

  close(): void {
    clearInterval(this.#ticker);
    this.#keyframes.close();
    this.#channel = undefined;
  }

  #audioReceiver(track: Track, { onSound }: MediaReceiverListener): RtpReceiver {
    return new RtpReceiver(track, ({ payload }, lostBefore) => {
      if (payload.length === 0) return;
      this.received.add(track.codec, { data: payload });
      onSound(payload, lostBefore);
    });
  }

  #videoReceiver(track: Track, { onPicture }: MediaReceiverListener): RtpReceiver {
    let followsLoss = true;
    const depacketizer = new Depacketizer(track.codec, {
      onFrame: (data) => {
        this.received.add(track.codec, { data });
        onPicture(data, followsLoss);
        followsLoss = false;
      },
      onLoss: () => {
        followsLoss = true;
        this.requestKeyframe();
      },
    });
    return new RtpReceiver(track, (packet, lostBefore) => depacketizer.add(packet, lostBefore));
  }

  #tick(count: number): void {
    const now = performance.now();
    for (const receiver of this.#receivers) {
      this.#send(receiver.repair(now));
      const report = count % TICKS_PER.report === 0 && receiver.report(now);
      if (report) this.#channel?.sendRtcp(report);
    }
    if (count % TICKS_PER.arrivals === 0) this.#send(this.#arrivals.take(this.#lastSsrc));
  }

  #send(feedback: Buffer | undefined): void {
    if (feedback) this.#channel?.sendRtcp(Buffer.concat([EMPTY_REPORT, feedback]));
  }
}
