import type { RtpPacket } from 'werift';
import { CODECS, isAudioCodec } from '../codecs/table.ts';
import type { VideoPacket } from './depacketizer.ts';
import { JitterBuffer } from './jitter-buffer.ts';
import type { RtpParameters } from './parameters.ts';
import { nack, receiverReport } from './rtcp-writer.ts';

/** A picture waits for several repairs. Sound has none, and waits only for a packet that was overtaken. */
const WAIT_MS = { video: 500, audio: 30 };
const MAX_NACKS = 200;
/** Another SSRC is a second layer, and is ignored, unless the first has been silent this long. */
const SUCCESSION_MS = 1000;

/** One track of a publisher: its packets in order, and what to tell the sender about them. No I/O and no clock. */
export class RtpReceiver {
  readonly track: RtpParameters;
  /** The share of packets that the last report missed. */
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
      if (payload.length < 2) return; // padding, which probes the link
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
    // RFC 3550, A.8.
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

  /** Gives up on what is too late. Returns the NACK for the rest, if one is due. */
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
