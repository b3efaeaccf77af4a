// Writes the RTCP that a publisher gets. `rtcp-reader.ts` reads the same messages from viewers.
import { DELTA_MS, FORMAT, PACKET, REFERENCE_MS } from './rtcp-reader.ts';

const OWN_SSRC = 1;

function rtcp(type: number, format: number, ssrc: number, body: Uint8Array | number[]): Buffer {
  const packet = Buffer.alloc(12 + Math.ceil(body.length / 4) * 4);
  packet.set([0x80 | format, type]);
  packet.writeUInt16BE(packet.length / 4 - 1, 2);
  packet.writeUInt32BE(OWN_SSRC, 4);
  packet.writeUInt32BE(ssrc, 8);
  packet.set(body, 12);
  return packet;
}

const be16 = (value: number) => [(value >> 8) & 0xff, value & 0xff];

/** The top bits of a chunk that lists statuses of two bits each. */
const TWO_BIT_STATUSES = 0xc000;
/** A compound packet must begin with a report. This one describes no stream. */
export const EMPTY_REPORT = Buffer.from([0x80, PACKET.receiverReport, 0, 1, 0, 0, 0, OWN_SSRC]);

/** Writes the source description that every compound packet must have after its report (RFC 3550, 6.1). */
export function sourceDescription(cname: string): Buffer {
  // The CNAME is item 1, and is followed by one to four zero bytes.
  const item = Buffer.from([1, cname.length, ...Buffer.from(cname, 'latin1'), 0]);
  const packet = Buffer.alloc(8 + Math.ceil(item.length / 4) * 4);
  packet.set([0x81, PACKET.description]);
  packet.writeUInt16BE(packet.length / 4 - 1, 2);
  packet.writeUInt32BE(OWN_SSRC, 4);
  packet.set(item, 8);
  return packet;
}

export interface Reception {
  /** The share of packets lost since the last report. `lost` is the count since the start. */
  loss: number;
  lost: number;
  highest: number;
  /** The jitter, in units of the stream's clock. */
  jitter: number;
  /**
   * The middle 32 bits of the last sender report's time. `sinceReport` is how long ago that report came, in 1/65536 s.
   */
  lastReport: number;
  sinceReport: number;
}

export function receiverReport(ssrc: number, reception: Partial<Reception> = {}): Buffer {
  const { loss = 0, lost = 0, highest = 0, jitter = 0, lastReport = 0, sinceReport = 0 } = reception;
  const body = Buffer.alloc(20);
  const counts = (Math.min(Math.floor(loss * 256), 255) << 24) | Math.min(Math.max(lost, 0), 0x7fffff);
  for (const [at, word] of [counts, highest, jitter, lastReport, sinceReport].entries())
    body.writeUInt32BE(word >>> 0, at * 4);
  return rtcp(PACKET.receiverReport, 1, ssrc, body);
}

export const nack = (ssrc: number, sequences: number[]): Buffer =>
  rtcp(
    PACKET.transport,
    FORMAT.nack,
    ssrc,
    sequences.flatMap((sequence) => [...be16(sequence), 0, 0]),
  );

export const pictureLoss = (ssrc: number): Buffer => rtcp(PACKET.payload, FORMAT.pictureLoss, ssrc, []);

/** Returns a packet's status, which is the size of its delta. A packet that has not come has none. */
function deltaBytesOf(delta: number): number {
  if (Number.isNaN(delta)) return 0;
  return delta >= 0 && delta < 256 ? 1 : 2;
}

/** Writes transport-wide feedback. `times` are in ms, with NaN for a packet that has not come. */
export function arrivals(ssrc: number, first: number, times: number[], count = 0): Buffer {
  const reference = Math.floor((times.find((time) => !Number.isNaN(time)) ?? 0) / REFERENCE_MS);
  const chunks: number[] = [];
  const deltas: number[] = [];
  let ticks = (reference * REFERENCE_MS) / DELTA_MS;
  for (const [index, time] of times.entries()) {
    const delta = Math.round(time / DELTA_MS) - ticks;
    const size = deltaBytesOf(delta);
    if (size) ticks += delta;
    deltas.push(...be16(delta).slice(2 - size));
    // Each chunk holds seven statuses of two bits.
    const place = index % 7;
    const chunk = place === 0 ? TWO_BIT_STATUSES : (chunks.pop() ?? 0);
    chunks.push(chunk | (size << (12 - 2 * place)));
  }
  const head = [...be16(first), ...be16(times.length), (reference >> 16) & 0xff, ...be16(reference), count & 0xff];
  return rtcp(PACKET.transport, FORMAT.transportWide, ssrc, [...head, ...chunks.flatMap(be16), ...deltas]);
}
