import { randomInt } from 'node:crypto';
import type { Packets, Payloads } from '../../native/srtp.ts';
import { MAX_BATCH } from '../../native/udp-queue.ts';
import type { RtpFormat } from '../codecs/codec.ts';
import { CODECS } from '../codecs/table.ts';
import { COUNTER_AT, type DelayRange, writeHeader } from './header-writer.ts';
import { bytesOf, countOf } from './packetizer.ts';
import type { RtpParameters, Ssrcs } from './parameters.ts';
import { type Echo, senderReport } from './sender-report.ts';

/** A packet can have at most this much padding, because the count is its last byte. */
export const PADDING_BYTES = 255;
const PADDING: Payloads = {
  data: Uint8Array.from({ length: MAX_BATCH * PADDING_BYTES }, (_, at) =>
    (at + 1) % PADDING_BYTES ? 0 : PADDING_BYTES,
  ),
  bounds: Uint32Array.from({ length: MAX_BATCH + 1 }, (_, at) => at * PADDING_BYTES),
};

/** A frame with the RTP numbers that it has for one viewer. */
export interface RtpFrame {
  readonly payloads: Payloads;
  readonly timestamp: number;
  /** It belongs to the frame, because a packet that is resent without RTX must be the same in every byte. */
  readonly playoutDelay?: DelayRange | undefined;
}

/** Which stream packets go on, and their first number there. Repairs and padding share the RTX stream. */
interface Place {
  readonly isRtx: boolean;
  readonly sequence: number;
  readonly originalSequence: number | undefined;
}

const onMediaStream = (sequence: number): Place => ({ isRtx: false, sequence, originalSequence: undefined });
const onRtxStream = (sequence: number, originalSequence?: number): Place => ({
  isRtx: true,
  sequence,
  originalSequence,
});

/** One track's RTP state for one viewer: its numbering, timestamps and sender reports. It does no I/O. */
export class RtpSender {
  readonly ssrc: number;
  /**
   * The next packet's sequence number, which never wraps here. It starts low, because SRTP receivers misjudge a wrap
   * before their first packet.
   */
  sequence = randomInt(2 ** 15);
  /** The transport-wide sequence number of the next packet of any kind. It never wraps here either. */
  counter = 0;
  /** The viewer's reference time, which the next report echoes. */
  echo: Echo | undefined;

  // The track's parameters are copied into fields. V8 gives an object that was made by spreading a shape of its own, so
  // reading from a crowd's tracks would take the slowest kind of lookup for every packet.
  readonly #format: RtpFormat;
  readonly #payloadType: number;
  readonly #rtxPayloadType: number | undefined;
  readonly #rtxSsrc: number;
  readonly #transportWideId: number | undefined;
  readonly #playoutDelayId: number | undefined;
  readonly #timestampOffset = randomInt(2 ** 32);
  #rtxSequence = randomInt(2 ** 15);
  #lastTimestamp = 0;
  #packets = 0;
  #octets = 0;

  constructor(track: RtpParameters & Ssrcs) {
    this.ssrc = track.ssrc;
    this.#format = CODECS[track.codec].rtp;
    this.#payloadType = track.payloadType;
    this.#rtxPayloadType = track.rtxPayloadType;
    this.#rtxSsrc = track.rtxSsrc;
    this.#transportWideId = track.transportWideId;
    this.#playoutDelayId = track.playoutDelayId;
  }

  timestampAt(timeUs: number): number {
    return (Math.round(timeUs * (this.#format.clockHz / 1e6)) + this.#timestampOffset) >>> 0;
  }

  /** Numbers the next packets of a frame. The result is valid until any sender next makes packets. */
  next(frame: RtpFrame, first: number, count: number): Packets {
    const packets = this.#packetsAt(onMediaStream(this.sequence), frame, first, count);
    this.sequence += count;
    this.#lastTimestamp = frame.timestamp;
    this.#packets += count;
    this.#octets += bytesOf(frame.payloads, first, count);
    return packets;
  }

  /** Returns a packet for resending. It goes as RTX (RFC 4588) if that was agreed, and otherwise exactly as it was. */
  again(frame: RtpFrame, index: number, sequence: number): Packets {
    if (this.#rtxPayloadType === undefined) return this.#packetsAt(onMediaStream(sequence), frame, index, 1);
    return this.#packetsAt(onRtxStream(this.#rtxSequence++, sequence), frame, index, 1);
  }

  /**
   * Returns packets that hold only padding, to probe the link. They go on the RTX stream, which must have been agreed.
   */
  padding(count: number): Packets {
    const frame = { payloads: PADDING, timestamp: this.#lastTimestamp };
    const packets = this.#packetsAt(onRtxStream(this.#rtxSequence), frame, 0, count);
    this.#rtxSequence += count;
    return packets;
  }

  /** Returns a sender report, or undefined until something has been sent. */
  report(cname: string, timeUs: number): Buffer | undefined {
    if (this.#packets === 0) return undefined;
    const sent = { timeUs, timestamp: this.timestampAt(timeUs), packets: this.#packets, octets: this.#octets };
    const compound = senderReport(this.ssrc, cname, sent, this.echo);
    this.echo = undefined;
    return compound;
  }

  #packetsAt({ isRtx, sequence, originalSequence }: Place, frame: RtpFrame, first: number, count: number): Packets {
    const { payloads, timestamp, playoutDelay } = frame;
    const hasPadding = payloads === PADDING;
    const header = writeHeader({
      payloadType: isRtx ? (this.#rtxPayloadType ?? 0) : this.#payloadType,
      isMarked: first + count === countOf(payloads) && !hasPadding && this.#format.marksFrames,
      hasPadding,
      sequence,
      timestamp,
      ssrc: isRtx ? this.#rtxSsrc : this.ssrc,
      transportWideId: this.#transportWideId,
      counter: this.counter,
      playoutDelayId: this.#playoutDelayId,
      playoutDelay,
      originalSequence,
    });
    this.counter += count;
    return { header, counterAt: this.#transportWideId ? COUNTER_AT : 0, payloads, first, count };
  }
}
