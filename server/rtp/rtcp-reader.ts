// What a peer says in RTCP. We read it ourselves, because werift gives no arrival times for most transport-wide
// reports.

/** One moment, on the sender's wall clock and on a stream's RTP clock. */
export interface SenderTime {
  wallMs: number;
  timestamp: number;
  /** The middle 32 bits of the wall clock's time, which a receiver report echoes. */
  middle: number;
}

export type Feedback =
  | { type: 'keyframe' }
  | { type: 'nack'; ssrc: number; sequences: number[] }
  /**
   * A receiver report. `loss` is the share lost since the last one. `jitter` is in units of the stream's clock. `lastReport` and `sinceReport` are
   * in 1/65536 s.
   */
  | {
      type: 'report';
      ssrc: number;
      loss: number;
      highest: number;
      jitter: number;
      lastReport: number;
      sinceReport: number;
    }
  | ({ type: 'sender-report'; ssrc: number } & SenderTime)
  /** The middle 32 bits of the time of a `receiver`, which wants them echoed. */
  | { type: 'reference-time'; receiver: number; middle: number }
  /**
   * Transport-wide feedback. For each packet from `first` on, it gives the viewer's time of arrival in ms, or NaN if
   * the packet has not come.
   */
  | { type: 'arrivals'; first: number; times: number[] };

export const PACKET = {
  senderReport: 200,
  receiverReport: 201,
  description: 202,
  transport: 205,
  payload: 206,
  extended: 207,
};
export const BLOCK = { referenceTime: 4, echo: 5 };
export const FORMAT = { nack: 1, transportWide: 15, pictureLoss: 1, fullIntraRequest: 4 };
export const REFERENCE_MS = 64;
export const DELTA_MS = 0.25;
/** A report is read up to this many packets, because a few bytes can describe 65,535. */
const MAX_PACKETS = 4096;
const REPORT_BLOCK_BYTES = 24;
/** The packets' statuses in the transport-wide report that is being read. All reports share this list, to make no garbage. */
const statuses = new Uint8Array(MAX_PACKETS);

/** Reads the sender's part of RFC 3550, 6.4.1. */
const senderTimeIn = (packet: Buffer): Feedback => ({
  type: 'sender-report',
  ssrc: packet.readUInt32BE(4),
  wallMs: (packet.readUInt32BE(8) + packet.readUInt32BE(12) / 2 ** 32) * 1000,
  timestamp: packet.readUInt32BE(16),
  middle: packet.readUInt32BE(10),
});

/** Reads the report blocks of RFC 3550, 6.4.2, which begin at `start`. */
function reportsIn(packet: Buffer, count: number, start: number): Feedback[] {
  const reports: Feedback[] = [];
  for (let at = start; reports.length < count; at += REPORT_BLOCK_BYTES) {
    reports.push({
      type: 'report',
      ssrc: packet.readUInt32BE(at),
      loss: packet.readUInt8(at + 4) / 256,
      highest: packet.readUInt32BE(at + 8),
      jitter: packet.readUInt32BE(at + 12),
      lastReport: packet.readUInt32BE(at + 16),
      sinceReport: packet.readUInt32BE(at + 20),
    });
  }
  return reports;
}

/** Reads the generic NACK of RFC 4585, 6.2.1. */
function nackIn(packet: Buffer): Feedback {
  const sequences: number[] = [];
  for (let at = 12; at + 4 <= packet.length && sequences.length < MAX_PACKETS; at += 4) {
    const first = packet.readUInt16BE(at);
    const lost = (packet.readUInt16BE(at + 2) << 1) | 1;
    for (let bit = 0; bit <= 16; bit++) if (lost & (1 << bit)) sequences.push((first + bit) & 0xffff);
  }
  return { type: 'nack', ssrc: packet.readUInt32BE(8), sequences };
}

/** Reads the receiver reference time of RFC 3611, 4.4. */
function referenceTimeIn(packet: Buffer): Feedback[] {
  for (let at = 8; at < packet.length; at += 4 * (1 + packet.readUInt16BE(at + 2))) {
    if (packet.readUInt8(at) !== BLOCK.referenceTime) continue;
    return [{ type: 'reference-time', receiver: packet.readUInt32BE(4), middle: packet.readUInt32BE(at + 6) }];
  }
  return [];
}

/**
 * Reads draft-holmer-rmcat-transport-wide-cc-extensions-01, 3.1. A packet's status is the size of its delta in bytes:
 * 0, 1 or 2.
 */
function arrivalsIn(packet: Buffer): Feedback {
  const count = packet.readUInt16BE(14);
  if (count > MAX_PACKETS) throw new RangeError('a report covers too many packets');
  let at = 20;
  for (let read = 0; read < count; at += 2) {
    const chunk = packet.readUInt16BE(at);
    if (chunk & 0x8000) {
      const bits = chunk & 0x4000 ? 2 : 1;
      for (let shift = 14 - bits; shift >= 0 && read < count; shift -= bits) {
        statuses[read++] = (chunk >> shift) & ((1 << bits) - 1);
      }
    } else {
      for (let run = chunk & 0x1fff; run > 0 && read < count; run--) statuses[read++] = chunk >> 13;
    }
  }
  let time = packet.readIntBE(16, 3) * REFERENCE_MS;
  const times = new Array<number>(count);
  for (let index = 0; index < count; index++) {
    const size = statuses[index];
    const hasArrived = size === 1 || size === 2;
    if (hasArrived) {
      time += (size === 1 ? packet.readUInt8(at) : packet.readInt16BE(at)) * DELTA_MS;
      at += size;
    }
    times[index] = hasArrived ? time : Number.NaN;
  }
  return { type: 'arrivals', first: packet.readUInt16BE(12), times };
}

/** Reads a compound RTCP packet. Throws a RangeError if it is cut short. */
export function readFeedback(compound: Buffer): Feedback[] {
  const feedback: Feedback[] = [];
  for (let start = 0, end = 0; start + 4 <= compound.length; start = end) {
    end = start + 4 * (1 + compound.readUInt16BE(start + 2));
    const packet = compound.subarray(start, end);
    const format = packet.readUInt8(0) & 0x1f;
    const type = packet.readUInt8(1);
    if (type === PACKET.receiverReport) feedback.push(...reportsIn(packet, format, 8));
    else if (type === PACKET.extended) feedback.push(...referenceTimeIn(packet));
    else if (type === PACKET.senderReport) feedback.push(senderTimeIn(packet), ...reportsIn(packet, format, 28));
    else if (type === PACKET.transport && format === FORMAT.nack) feedback.push(nackIn(packet));
    else if (type === PACKET.transport && format === FORMAT.transportWide) feedback.push(arrivalsIn(packet));
    else if (type === PACKET.payload && (format === FORMAT.pictureLoss || format === FORMAT.fullIntraRequest)) {
      feedback.push({ type: 'keyframe' });
    }
  }
  return feedback;
}
