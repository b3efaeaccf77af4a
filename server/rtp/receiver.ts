import { SOUND } from '../codecs/sound.ts';
import { CODECS, mediaKindOf } from '../codecs/table.ts';
import type { VideoPacket } from './depacketizer.ts';
import { JitterBuffer } from './jitter-buffer.ts';
import type { RtpPacket } from './packet.ts';
import type { RtpParameters } from './parameters.ts';
import { type PlayoutClock, StreamClock } from './playout-clock.ts';
import type { SenderTime } from './rtcp-reader.ts';
import { nack, receiverReport } from './rtcp-writer.ts';

/** Video waits this long for a missing packet, which is enough for several retransmissions. */
const VIDEO_WAIT_MS = 500;
/** A missing packet of sound is given up this long before it is due, so that there is time to conceal it. */
const CONCEALING_MS = 25;
const SOUND_PACKET_MS = (1000 * SOUND.packetFrames) / SOUND.rate;
const MAX_NACKS = 200;

type OnPacket = (packet: VideoPacket, lostBefore: number) => void;

/**
 * Receives one RTP stream of a publisher. It puts the packets in order, and makes the feedback about them. The caller
 * does the I/O and passes the time, in ms.
 */
export class RtpReceiver {
  readonly ssrc: number;
  readonly clock: StreamClock;
  /** The share of packets that the last report counted as lost. */
  loss = 0;
  /** When its last packet came. */
  heardAt = Number.NEGATIVE_INFINITY;

  readonly #clockHz: number;
  readonly #jitterBuffer: JitterBuffer<VideoPacket>;
  #lastTimestamp: number | undefined;
  #reported = { expected: 0, received: 0 };
  #jitter = 0;
  #senderReport: { middle: number; at: number } | undefined;

  constructor(ssrc: number, { codec }: RtpParameters, playout: PlayoutClock, onPacket: OnPacket) {
    this.ssrc = ssrc;
    this.#clockHz = CODECS[codec].rtp.clockHz;
    this.clock = new StreamClock(mediaKindOf(codec), this.#clockHz);
    this.#jitterBuffer = new JitterBuffer((later, now, distance) => {
      if (this.clock.kind === 'video') return now + VIDEO_WAIT_MS;
      // Sound is not resent, so it waits only for a packet that was overtaken, and only while that is of use.
      return playout.playAt(this.clock, later.timestamp, now) - distance * SOUND_PACKET_MS - CONCEALING_MS;
    }, onPacket);
  }

  add({ header: { timestamp, marker, sequenceNumber }, payload }: RtpPacket, now: number): void {
    if (this.#lastTimestamp !== undefined) {
      // Jitter is computed as in RFC 3550, A.8.
      const lateness = ((now - this.heardAt) * this.#clockHz) / 1000 - ((timestamp - this.#lastTimestamp) | 0);
      this.#jitter += (Math.abs(lateness) - this.#jitter) / 16;
    }
    this.heardAt = now;
    this.#lastTimestamp = timestamp;
    // A packet of sound counts also if it comes too late to be played, because the buffer must then grow. A picture
    // counts once it is whole, which the caller knows.
    if (this.clock.kind === 'audio' && payload.length > 0) this.clock.onArrival(timestamp, now);
    this.#jitterBuffer.add(sequenceNumber, { timestamp, marker, payload }, now);
  }

  /** Takes a packet of the stream's RTX, whose payload begins with the original sequence number. */
  addResent({ header: { timestamp, marker }, payload }: RtpPacket, now: number): void {
    // One with no payload is padding, with which the sender probes the link.
    if (payload.length < 2) return;
    this.#jitterBuffer.add(payload.readUInt16BE(0), { timestamp, marker, payload: payload.subarray(2) }, now, true);
  }

  onSenderReport(time: SenderTime, now: number): void {
    this.#senderReport = { middle: time.middle, at: now };
    this.clock.onSenderReport(time);
  }

  /** Gives up the packets that are too late. Returns a NACK for the rest, if one is due. */
  repair(now: number): Buffer | undefined {
    this.#jitterBuffer.release(now);
    const missing = this.clock.kind === 'audio' ? [] : this.#jitterBuffer.takeMissing(now, MAX_NACKS);
    return missing.length > 0 ? nack(this.ssrc, missing) : undefined;
  }

  report(now: number): Buffer {
    const { highest, expected, received } = this.#jitterBuffer.counts;
    const due = expected - this.#reported.expected;
    this.loss = due > 0 ? Math.max(1 - (received - this.#reported.received) / due, 0) : 0;
    this.#reported = { expected, received };
    const { middle: lastReport = 0, at = now } = this.#senderReport ?? {};
    const timing = { jitter: this.#jitter, lastReport, sinceReport: (now - at) * 65.536 };
    return receiverReport(this.ssrc, { loss: this.loss, lost: expected - received, highest, ...timing });
  }
}
