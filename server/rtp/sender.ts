import { randomInt } from 'node:crypto';
import type { Packets, Payloads } from '../../native/srtp.ts';
import { MAX_BATCH } from '../../native/udp-queue.ts';
import type { RtpFormat } from '../codecs/codec.ts';
import { CODECS } from '../codecs/table.ts';
import { bytesOf, countOf } from './packetizer.ts';
import type { RtpParameters, Ssrcs } from './parameters.ts';
import { type Echo, senderReport } from './sender-report.ts';

const HEADER_BYTES = 12;
/** The extension begins with four bytes of its own. Each of our elements takes four, and has its value after the first. */
const ELEMENT_BYTES = 4;
const FIRST_VALUE_AT = HEADER_BYTES + 4 + 1;
const HAS_EXTENSION = 0x10;
const HAS_PADDING = 0x20;
const MARKER = 0x80;

/** A packet can have at most this much padding, because the count is its last byte. */
export const PADDING_BYTES = 255;
const PADDING: Payloads = {
  data: Uint8Array.from({ length: MAX_BATCH * PADDING_BYTES }, (_, at) =>
    (at + 1) % PADDING_BYTES ? 0 : PADDING_BYTES,
  ),
  bounds: Uint32Array.from({ length: MAX_BATCH + 1 }, (_, at) => at * PADDING_BYTES),
};

/** How long a browser is to hold a picture. A range of 0 to 0 makes it show each at once. */
export interface DelayRange {
  readonly leastMs: number;
  readonly mostMs: number;
}

/** A frame with the RTP numbers that it has for one viewer. */
export interface RtpFrame {
  readonly payloads: Payloads;
  readonly timestamp: number;
  /** It belongs to the frame, because a packet that is resent without RTX must be the same in every byte. */
  readonly playoutDelay?: DelayRange | undefined;
}

/** Builds a header template, which is filled in for each run of packets. */
function headerFor({ playoutDelayId, transportWideId }: RtpParameters, ssrc: number, suffixBytes: number): Buffer {
  const elements: number[] = [];
  // An element is its id and its length less one in a byte, then its value, padded here to four bytes.
  if (transportWideId) elements.push((transportWideId << 4) | 1, 0, 0, 0);
  if (playoutDelayId) elements.push((playoutDelayId << 4) | 2, 0, 0, 0);
  const extension = elements.length > 0 ? [0xbe, 0xde, 0, elements.length / 4, ...elements] : [];
  const header = Buffer.alloc(HEADER_BYTES + extension.length + suffixBytes);
  header.writeUInt8(0x80 | (extension.length > 0 ? HAS_EXTENSION : 0), 0);
  header.writeUInt32BE(ssrc, 8);
  header.set(extension, HEADER_BYTES);
  return header;
}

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
  /** The offsets of the header extensions' values, or 0 for one that was not agreed. */
  readonly #counterAt: number;
  readonly #playoutDelayAt: number;
  readonly #mediaHeader: Buffer;
  readonly #rtxHeader: Buffer;
  readonly #paddingHeader: Buffer;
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
    this.#counterAt = track.transportWideId ? FIRST_VALUE_AT : 0;
    this.#playoutDelayAt = track.playoutDelayId ? FIRST_VALUE_AT + (track.transportWideId ? ELEMENT_BYTES : 0) : 0;
    this.#mediaHeader = headerFor(track, this.ssrc, 0);
    this.#rtxHeader = headerFor(track, track.rtxSsrc, 2);
    this.#paddingHeader = headerFor(track, track.rtxSsrc, 0);
    this.#paddingHeader.writeUInt8(this.#paddingHeader.readUInt8(0) | HAS_PADDING, 0);
  }

  timestampAt(timeUs: number): number {
    return (Math.round(timeUs * (this.#format.clockHz / 1e6)) + this.#timestampOffset) >>> 0;
  }

  /** Numbers the next packets of a frame. The result is valid until the next call of `next`, `again` or `padding`. */
  next(frame: RtpFrame, first: number, count: number): Packets {
    const packets = this.#fill(this.#mediaHeader, this.#payloadType, this.sequence, frame, first, count);
    this.sequence += count;
    this.#lastTimestamp = frame.timestamp;
    this.#packets += count;
    this.#octets += bytesOf(frame.payloads, first, count);
    return packets;
  }

  /** Returns a packet for resending. It goes as RTX (RFC 4588) if that was agreed, and otherwise exactly as it was. */
  again(frame: RtpFrame, index: number, sequence: number): Packets {
    const rtxType = this.#rtxPayloadType;
    if (rtxType === undefined) return this.#fill(this.#mediaHeader, this.#payloadType, sequence, frame, index, 1);
    this.#rtxHeader.writeUInt16BE(sequence & 0xffff, this.#rtxHeader.length - 2);
    return this.#fill(this.#rtxHeader, rtxType, this.#rtxSequence++, frame, index, 1);
  }

  /**
   * Returns packets that hold only padding, to probe the link. They go on the RTX stream, which must have been agreed.
   */
  padding(count: number): Packets {
    const frame = { payloads: PADDING, timestamp: this.#lastTimestamp };
    const packets = this.#fill(this.#paddingHeader, this.#rtxPayloadType ?? 0, this.#rtxSequence, frame, 0, count);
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

  #fill(
    header: Buffer,
    type: number,
    sequence: number,
    { payloads, timestamp, playoutDelay }: RtpFrame,
    first: number,
    count: number,
  ) {
    const endsFrame = first + count === countOf(payloads) && payloads !== PADDING;
    const isMarked = endsFrame && this.#format.marksFrames;
    const counterAt = this.#counterAt;
    header.writeUInt8(type | (isMarked ? MARKER : 0), 1);
    header.writeUInt16BE(sequence & 0xffff, 2);
    header.writeUInt32BE(timestamp, 4);
    if (counterAt) header.writeUInt16BE(this.counter & 0xffff, counterAt);
    if (playoutDelay && this.#playoutDelayAt) {
      // The element has two numbers of 12 bits, in steps of 10 ms.
      const range = ((playoutDelay.leastMs / 10) << 12) | (playoutDelay.mostMs / 10);
      header.writeUIntBE(range, this.#playoutDelayAt, 3);
    }
    this.counter += count;
    return { header, counterAt, payloads, first, count };
  }
}
