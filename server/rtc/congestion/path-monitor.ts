// Keeps the last seconds of transport-wide feedback. The caller does the I/O and passes the time, in ms.
import { FATE, PacketHistory } from './packet-history.ts';
import { Slices } from './slices.ts';
import type { Span } from './span.ts';

/** Packets are summed up in slices of time that are at least this long. */
export const SLICE_MS = 50;
/** The least delay within this time counts as that of an empty link. So a longer route soon counts as no queue. */
const WINDOW_MS = 10_000;
/** This bounds the slices while no feedback comes. */
const MAX_SLICES = (2 * WINDOW_MS) / SLICE_MS;
/** On a link that reorders packets, the newest slices are not read yet, because their losses may still be taken back. */
const REORDERED_SLICES = 2;
const JITTER = { spanMs: 200, spans: 20 };

export class PathMonitor {
  /** The bytes on the wire since the start. The sender counts them, also for a peer that gives no such feedback. */
  bytesSent = 0;
  /** The least delay of the packets that the newest report added. */
  latestDelay = Number.NEGATIVE_INFINITY;

  readonly #packets = new PacketHistory();
  /** The newest slice is still being filled. */
  readonly #slices = new Slices();
  /** The least delay in the slices. It is unset from when the slice that had it has gone, until it is next asked for. */
  #leastDelay: number | undefined;
  /** Feedback has covered the packets before this one. */
  #reported = 0;
  /** The newest packet that was reported as lost. */
  #lastLost = -1;
  /** The newest packet that was reported as lost, and then came after all. */
  #lastOvertaken = -1;

  /** Call this for every packet, in the order of their transport-wide numbers. */
  onSent(bytes: number, now: number): void {
    const slices = this.#slices;
    if (slices.length === 0 || now - slices.startOf(slices.length - 1) >= SLICE_MS) {
      if (slices.length === MAX_SLICES) this.#dropOldestSlice();
      slices.begin(this.#packets.count, now);
    }
    slices.countSent(bytes);
    this.#packets.add(bytes, now);
  }

  /** Takes a report. A packet that was overtaken is first reported as lost, and a later report corrects that. */
  onArrivals(wrappedFirst: number, times: readonly number[]): void {
    const slices = this.#slices;
    const { count: sent, oldest } = this.#packets;
    const first = sent - 1 - ((sent - 1 - wrappedFirst) & 0xffff);
    const from = Math.max(first, oldest, slices.length > 0 ? slices.firstPacketOf(0) : sent);
    const to = Math.min(first + times.length, sent);
    let at = slices.positionOf(from);
    let leastDelay = Number.POSITIVE_INFINITY;
    for (let packet = from; packet < to; packet++) {
      if (at + 1 < slices.length && packet === slices.firstPacketOf(at + 1)) at++;
      leastDelay = Math.min(leastDelay, this.#count(at, packet, times[packet - first] ?? Number.NaN));
    }
    if (Number.isFinite(leastDelay)) this.latestDelay = leastDelay;
    if (this.#leastDelay !== undefined) this.#leastDelay = Math.min(this.#leastDelay, leastDelay);
    this.#reported = Math.max(this.#reported, to);
    const oldestWanted = this.reportedUntil - WINDOW_MS;
    while (slices.length > 0 && slices.startOf(0) < oldestWanted) this.#dropOldestSlice();
  }

  /** Feedback has covered all that was sent before this time. */
  get reportedUntil(): number {
    const reported = this.#reportedSlices();
    return reported > 0 ? this.#slices.endOf(reported - 1) : Number.NEGATIVE_INFINITY;
  }

  /** The delay of an empty link. */
  get baseDelay(): number {
    this.#leastDelay ??= this.#slices.join(0, this.#slices.length).leastDelay;
    return this.#leastDelay;
  }

  /** By how much the newest packets were slower than on an empty link. */
  get queueMs(): number {
    for (let at = this.#reportedSlices() - 1; at >= 0; at--) {
      const delay = this.#slices.leastDelayOf(at);
      if (Number.isFinite(delay)) return delay - this.baseDelay;
    }
    return 0;
  }

  /** Whether any packet in the slices has been reported as lost. */
  get hasLoss(): boolean {
    return this.#lastLost >= 0 && this.#slices.length > 0 && this.#slices.firstPacketOf(0) <= this.#lastLost;
  }

  /** How far apart the delays of packets that are sent close together usually lie. One stall does not change it. */
  get jitterMs(): number {
    const spreads = this.newest(JITTER.spans, JITTER.spanMs).map(({ leastDelay, mostDelay }) => mostDelay - leastDelay);
    return spreads.sort((a, b) => a - b)[spreads.length >> 1] ?? 0;
  }

  /**
   * Returns up to `count` of the newest spans of at least `spanMs`, oldest first, with nothing that was sent before
   * `since`. A span of which nothing arrived is left out. It shows an outage, because a full link still delivers.
   */
  newest(count: number, spanMs: number, since = Number.NEGATIVE_INFINITY): Span[] {
    const slices = this.#slices;
    const spans: Span[] = [];
    let end = this.#reportedSlices();
    for (let at = end - 1; at >= 0 && spans.length < count && slices.startOf(at) >= since; at--) {
      if (slices.endOf(end - 1) - slices.startOf(at) < spanMs) continue;
      const span = slices.join(at, end);
      if (span.received > 0) spans.push(span);
      end = at;
    }
    return spans.reverse();
  }

  /** Sums up what was sent in that time, as far as feedback has covered it. */
  between(from: number, to: number): Span {
    const slices = this.#slices;
    let end = this.#reportedSlices();
    while (end > 0 && slices.startOf(end - 1) >= to) end--;
    let start = end;
    while (start > 0 && slices.startOf(start - 1) >= from) start--;
    return slices.join(start, end);
  }

  /** Call this when the peer has moved to another path, which has another delay. */
  forgetPath(): void {
    this.#slices.clear();
    this.#leastDelay = undefined;
  }

  #dropOldestSlice(): void {
    if (this.#slices.leastDelayOf(0) === this.#leastDelay) this.#leastDelay = undefined;
    this.#slices.dropOldest();
  }

  /** Returns how many of the slices are complete, and are covered by feedback. */
  #reportedSlices(): number {
    const covered = this.#slices.positionOf(this.#reported);
    if (covered <= 0) return 0;
    const reorders = this.#lastOvertaken >= 0 && this.#slices.firstPacketOf(0) <= this.#lastOvertaken;
    return reorders ? Math.max(covered - REORDERED_SLICES, 0) : covered;
  }

  /** Adds a packet's fate to the slice at that position. Returns its delay, or infinity unless its arrival is news. */
  #count(at: number, packet: number, arrival: number): number {
    const known = this.#packets.fateOf(packet);
    const fate = Number.isNaN(arrival) ? FATE.lost : FATE.received;
    if (known === fate || known === FATE.received) return Number.POSITIVE_INFINITY;
    this.#packets.setFate(packet, fate);
    if (fate === FATE.lost) {
      this.#slices.countLoss(at, 1);
      this.#lastLost = Math.max(this.#lastLost, packet);
      return Number.POSITIVE_INFINITY;
    }
    if (known === FATE.lost) {
      this.#slices.countLoss(at, -1);
      this.#lastOvertaken = packet;
    }
    const delay = arrival - this.#packets.sentAt(packet);
    this.#slices.countArrival(at, this.#packets.sizeOf(packet), delay, arrival);
    return delay;
  }
}
