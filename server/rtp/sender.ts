import { randomInt } from 'node:crypto';
import type { Packets, Payloads } from '../../native/srtp.ts';
import { MAX_BATCH } from '../../native/udp.ts';
import { CODECS } from '../codecs/table.ts';
import { bytesOf, countOf } from './packetizer.ts';
import type { RtpParameters, Ssrcs } from './parameters.ts';
import { type Echo, senderReport } from './sender-report.ts';

const HEADER_BYTES = 12;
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

  readonly #track: RtpParameters;
  readonly #headers: Record<'media' | 'rtx' | 'padding', Buffer>;
  readonly #timestampOffset = randomInt(2 ** 32);
  #rtxSequence = randomInt(2 ** 15);
  #lastTimestamp = 0;
  #packets = 0;
  #octets = 0;

  constructor(track: RtpParameters & Ssrcs) {
    this.ssrc = track.ssrc;
    this.#track = track;
    const media = headerFor(track, this.ssrc, 0);
    const rtx = headerFor(track, track.rtxSsrc, 2);
    const padding = headerFor(track, track.rtxSsrc, 0);
    padding.writeUInt8(padding.readUInt8(0) | HAS_PADDING, 0);
    this.#headers = { media, rtx, padding };
  }

  timestampAt(timeUs: number): number {
    return (Math.round(timeUs * (CODECS[this.#track.codec].rtp.clockHz / 1e6)) + this.#timestampOffset) >>> 0;
  }

  /** Numbers the next packets of a frame. The result is valid until the next call of `next`, `again` or `padding`. */
  next(frame: RtpFrame, first: number, count: number): Packets {
    const packets = this.#fill(this.#headers.media, this.#track.payloadType, this.sequence, frame, first, count);
    this.sequence += count;
    this.#lastTimestamp = frame.timestamp;
    this.#packets += count;
    this.#octets += bytesOf(frame.payloads, first, count);
    return packets;
  }

  /** Returns a packet for resending. It goes as RTX (RFC 4588) if that was agreed, and otherwise exactly as it was. */
  again(frame: RtpFrame, index: number, sequence: number): Packets {
    const { media, rtx } = this.#headers;
    const { payloadType, rtxPayloadType } = this.#track;
    if (rtxPayloadType === undefined) return this.#fill(media, payloadType, sequence, frame, index, 1);
    rtx.writeUInt16BE(sequence & 0xffff, rtx.length - 2);
    return this.#fill(rtx, rtxPayloadType, this.#rtxSequence++, frame, index, 1);
  }

  /**
   * Returns packets that hold only padding, to probe the link. They go on the RTX stream, which must have been agreed.
   */
  padding(count: number): Packets {
    const frame = { payloads: PADDING, timestamp: this.#lastTimestamp };
    const packets = this.#fill(
      this.#headers.padding,
      this.#track.rtxPayloadType ?? 0,
      this.#rtxSequence,
      frame,
      0,
      count,
    );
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
    const isMarked = endsFrame && CODECS[this.#track.codec].rtp.marksFrames;
    const counterAt = this.#track.transportWideId ? HEADER_BYTES + 5 : 0;
    header.writeUInt8(type | (isMarked ? MARKER : 0), 1);
    header.writeUInt16BE(sequence & 0xffff, 2);
    header.writeUInt32BE(timestamp, 4);
    if (counterAt) header.writeUInt16BE(this.counter & 0xffff, counterAt);
    if (playoutDelay && this.#track.playoutDelayId) {
      // The element has two numbers of 12 bits, in steps of 10 ms.
      const range = ((playoutDelay.leastMs / 10) << 12) | (playoutDelay.mostMs / 10);
      header.writeUIntBE(range, HEADER_BYTES + (counterAt ? 9 : 5), 3);
    }
    this.counter += count;
    return { header, counterAt, payloads, first, count };
  }
}
