// The RTCP that a publisher gets. `../feedback.ts` reads the same from viewers.
import { DELTA_MS, FORMAT, PACKET, REFERENCE_MS } from './rtcp-reader.ts';

const OWN_SSRC = 1;
/** So that one report fits a datagram. */
const MAX_ARRIVALS = 400;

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

/** A compound packet must begin with a report, which may be this one of no stream. */
export const EMPTY_REPORT = Buffer.from([0x80, PACKET.receiverReport, 0, 1, 0, 0, 0, OWN_SSRC]);

export interface Reception {
  /** The share since the last report, and the count in all. */
  loss: number;
  lost: number;
  highest: number;
  /** In units of the stream's clock. */
  jitter: number;
  /** The middle of the last sender report's time, and in 1/65536 s how long ago that came. */
  lastReport: number;
  sinceReport: number;
}

export function receiverReport(ssrc: number, reception: Partial<Reception> = {}): Buffer {
  const { loss = 0, lost = 0, highest = 0, jitter = 0, lastReport = 0, sinceReport = 0 } = reception;
  const body = Buffer.alloc(20);
  const counts = (Math.min(Math.floor(loss * 256), 255) << 24) | Math.min(lost, 0x7fffff);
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

/** Transport-wide feedback. `times` are in ms, and NaN for a packet that has not come. */
export function arrivals(ssrc: number, first: number, times: number[], count = 0): Buffer {
  const reference = Math.floor((times.find((time) => !Number.isNaN(time)) ?? 0) / REFERENCE_MS);
  const [chunks, deltas]: [number[], number[]] = [[], []];
  let ticks = (reference * REFERENCE_MS) / DELTA_MS;
  for (const [index, time] of times.entries()) {
    const delta = Math.round(time / DELTA_MS) - ticks;
    const size = Number.isNaN(time) ? 0 : delta >= 0 && delta < 256 ? 1 : 2;
    if (size) ticks += delta;
    deltas.push(...be16(delta).slice(2 - size));
    // Seven statuses of two bits to a chunk.
    chunks.push((index % 7 ? (chunks.pop() ?? 0) : 0xc000) | (size << (12 - 2 * (index % 7))));
  }
  const head = [...be16(first), ...be16(times.length), (reference >> 16) & 0xff, ...be16(reference), count & 0xff];
  return rtcp(PACKET.transport, FORMAT.transportWide, ssrc, [...head, ...chunks.flatMap(be16), ...deltas]);
}

/** When each packet came, by which a sender learns how fast it may send. No I/O and no clock. */
export class ArrivalLog {
  #first: number | undefined;
  #times: number[] = [];
  #reports = 0;

  /** It should be taken now. */
  get isFull(): boolean {
    return this.#times.length >= MAX_ARRIVALS / 2;
  }

  add(wrapped: number, now: number): void {
    const index = ((wrapped - (this.#first ?? wrapped)) << 16) >> 16;
    if (index < 0 && index > -MAX_ARRIVALS) return; // it has been reported as lost
    if (this.#first === undefined || Math.abs(index) >= MAX_ARRIVALS) [this.#first, this.#times] = [wrapped, [now]];
    else this.#times[index] = now;
  }

  take(ssrc: number): Buffer | undefined {
    const [first, times] = [this.#first, Array.from(this.#times, (time) => time ?? Number.NaN)];
    if (first === undefined || times.length === 0) return undefined;
    [this.#first, this.#times] = [(first + times.length) & 0xffff, []];
    return arrivals(ssrc, first, times, this.#reports++);
  }
}
