import type { RtpPacket } from 'werift';
import { CODECS, isAudioCodec } from '../codecs/table.ts';
import type { VideoPacket } from './depacketizer.ts';
import { JitterBuffer } from './jitter-buffer.ts';
import type { RtpParameters } from './parameters.ts';
import { nack, receiverReport } from './rtcp-writer.ts';

/**
 * Video waits long enough for several retransmissions. Sound is not resent, so it waits only for a packet that was
 * overtaken.
 */
const WAIT_MS = { video: 500, audio: 30 };
const MAX_NACKS = 200;
/**
 * A new SSRC replaces the first once that has been silent this long. Until then it counts as a second layer, and is
 * ignored.
 */
const SUCCESSION_MS = 1000;

/**
 * Receives one track of a publisher. It puts the packets in order, and makes the feedback about them. The caller does
 * the I/O and passes the time.
 */
export class RtpReceiver {
  readonly track: RtpParameters;
  /** The share of packets that the last report counted as lost. */
  loss = 0;

  readonly #onPacket: (packet: VideoPacket, lostBefore: number) => void;
  #stream: { ssrc: number; jitterBuffer: JitterBuffer<VideoPacket>; heardAt: number; timestamp: number } | undefined;
  #reported = { expected: 0, received: 0 };
  #jitter = 0;
  #senderReport: { middle: number; at: number } | undefined;

  constructor(track: RtpParameters, onPacket: (packet: VideoPacket, lostBefore: number) => void) {
    this.track = track;
    this.#onPacket = onPacket;
  }

  get ssrc(): number | undefined {
    return this.#stream?.ssrc;
  }

  add({ header, payload }: RtpPacket, now: number): void {
    const { ssrc, timestamp, marker, sequenceNumber, payloadType } = header;
    if (payloadType === this.track.rtxPayloadType) {
      // An RTX packet with no payload is padding, with which the sender probes the link.
      if (payload.length < 2) return;
      this.#stream?.jitterBuffer.add(
        payload.readUInt16BE(0),
        { timestamp, marker, payload: payload.subarray(2) },
        now,
        true,
      );
      return;
    }
    if (this.#stream && ssrc !== this.#stream.ssrc && now - this.#stream.heardAt < SUCCESSION_MS) return;
    const stream = this.#stream?.ssrc === ssrc ? this.#stream : this.#begin(ssrc, timestamp, now);
    // Jitter is computed as in RFC 3550, A.8.
    const lateness =
      ((now - stream.heardAt) * CODECS[this.track.codec].rtp.clockHz) / 1000 - ((timestamp - stream.timestamp) | 0);
    this.#jitter += (Math.abs(lateness) - this.#jitter) / 16;
    stream.heardAt = now;
    stream.timestamp = timestamp;
    stream.jitterBuffer.add(sequenceNumber, { timestamp, marker, payload }, now);
  }

  onSenderReport(middle: number, now: number): void {
    this.#senderReport = { middle, at: now };
  }

  /** Gives up the packets that are too late. Returns a NACK for the rest, if one is due. */
  repair(now: number): Buffer | undefined {
    if (!this.#stream) return undefined;
    const { ssrc, jitterBuffer } = this.#stream;
    jitterBuffer.release(now);
    const missing = isAudioCodec(this.track.codec) ? [] : jitterBuffer.takeMissing(now, MAX_NACKS);
    return missing.length > 0 ? nack(ssrc, missing) : undefined;
  }

  report(now: number): Buffer | undefined {
    if (!this.#stream) return undefined;
    const { highest, expected, received } = this.#stream.jitterBuffer.counts;
    const due = expected - this.#reported.expected;
    this.loss = due > 0 ? Math.max(1 - (received - this.#reported.received) / due, 0) : 0;
    this.#reported = { expected, received };
    const { middle: lastReport = 0, at = now } = this.#senderReport ?? {};
    const timing = { jitter: this.#jitter, lastReport, sinceReport: (now - at) * 65.536 };
    return receiverReport(this.#stream.ssrc, { loss: this.loss, lost: expected - received, highest, ...timing });
  }

  #begin(ssrc: number, timestamp: number, now: number) {
    if (this.#stream) this.#onPacket({ timestamp, marker: false, payload: Buffer.alloc(0) }, 1);
    const jitterBuffer = new JitterBuffer(WAIT_MS[isAudioCodec(this.track.codec) ? 'audio' : 'video'], this.#onPacket);
    this.#reported = { expected: 0, received: 0 };
    this.#stream = { ssrc, jitterBuffer, heardAt: now, timestamp };
    return this.#stream;
  }
}
