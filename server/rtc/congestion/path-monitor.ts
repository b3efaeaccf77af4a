// Keeps the last seconds of transport-wide feedback. The caller does the I/O and passes the time, in ms.
import { FATE, PacketHistory } from './packet-history.ts';
import { emptySpan, joinSpans, type Span } from './span.ts';

/** Packets are summed up in slices of time that are at least this long. */
export const SLICE_MS = 50;
/** The least delay within this time counts as that of an empty link. So a longer route soon counts as no queue. */
const WINDOW_MS = 10_000;
/** This bounds the slices while no feedback comes. */
const MAX_SLICES = (2 * WINDOW_MS) / SLICE_MS;
/** On a link that reorders packets, the newest slices are not read yet, because their losses may still be taken back. */
const REORDERED_SLICES = 2;
const JITTER = { spanMs: 200, spans: 20 };

interface Slice {
  readonly span: Span;
  /** The transport-wide number of its first packet. */
  readonly first: number;
}

export class PathMonitor {
  /** The bytes on the wire since the start. */
  bytesSent = 0;
  /** The least delay of the packets that the newest report added. */
  latestDelay = Number.NEGATIVE_INFINITY;

  readonly #packets = new PacketHistory();
  /** The oldest slice comes first, and the last is still being filled. */
  #slices: Slice[] = [];
  /** The least delay in the slices. It is unset from when the slice that had it has gone, until it is next asked for. */
  #leastDelay: number | undefined;
  /** Feedback has covered the packets before this one. */
  #reported = 0;
  /** The newest packet that was reported as lost, and then came after all. */
  #lastOvertaken = -1;

  /** Call this for every packet, in the order of their transport-wide numbers. */
  onSent(bytes: number, now: number): void {
    let span = this.#slices.at(-1)?.span;
    if (!span || now - span.startAt >= SLICE_MS) {
      if (span) span.endAt = now;
      span = emptySpan(now);
      if (this.#slices.push({ span, first: this.#packets.count }) > MAX_SLICES) this.#dropOldestSlice();
    }
    span.sentBytes += bytes;
    this.bytesSent += bytes;
    this.#packets.add(bytes, now);
  }

  /** Takes a report. A packet that was overtaken is first reported as lost, and a later report corrects that. */
  onArrivals(wrappedFirst: number, times: readonly number[]): void {
    const { count: sent, oldest } = this.#packets;
    const first = sent - 1 - ((sent - 1 - wrappedFirst) & 0xffff);
    const from = Math.max(first, oldest, this.#slices[0]?.first ?? sent);
    const to = Math.min(first + times.length, sent);
    let at = this.#slices.findLastIndex((slice) => slice.first <= from);
    let leastDelay = Number.POSITIVE_INFINITY;
    for (let packet = from; packet < to; packet++) {
      if (packet === this.#slices[at + 1]?.first) at++;
      const span = this.#slices[at]?.span;
      const delay = span && this.#count(span, packet, times[packet - first] ?? Number.NaN);
      leastDelay = Math.min(leastDelay, delay ?? leastDelay);
    }
    if (Number.isFinite(leastDelay)) this.latestDelay = leastDelay;
    if (this.#leastDelay !== undefined) this.#leastDelay = Math.min(this.#leastDelay, leastDelay);
    this.#reported = Math.max(this.#reported, to);
    const oldestWanted = this.reportedUntil - WINDOW_MS;
    while ((this.#slices[0]?.span.startAt ?? oldestWanted) < oldestWanted) this.#dropOldestSlice();
  }

  /** Feedback has covered all that was sent before this time. */
  get reportedUntil(): number {
    return this.#slices[this.#reportedSlices() - 1]?.span.endAt ?? Number.NEGATIVE_INFINITY;
  }

  /** The delay of an empty link. */
  get baseDelay(): number {
    this.#leastDelay ??= Math.min(...this.#slices.map(({ span }) => span.leastDelay));
    return this.#leastDelay;
  }

  /** By how much the newest packets were slower than on an empty link. */
  get queueMs(): number {
    const [latest] = this.newest(1, SLICE_MS);
    return latest ? latest.leastDelay - this.baseDelay : 0;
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
    const spans: Span[] = [];
    let parts: Span[] = [];
    for (let at = this.#reportedSlices() - 1; spans.length < count; at--) {
      const part = this.#slices[at]?.span;
      if (!part || part.startAt < since) break;
      parts.unshift(part);
      if ((parts.at(-1) ?? part).endAt - part.startAt < spanMs) continue;
      const span = joinSpans(parts);
      if (span.received > 0) spans.unshift(span);
      parts = [];
    }
    return spans;
  }

  /** Sums up what was sent in that time, as far as feedback has covered it. */
  between(from: number, to: number): Span {
    const reported = this.#slices.slice(0, this.#reportedSlices()).map(({ span }) => span);
    return joinSpans(reported.filter(({ startAt }) => startAt >= from && startAt < to));
  }

  /** Call this when the peer has moved to another path, which has another delay. */
  forgetPath(): void {
    this.#slices = [];
    this.#leastDelay = undefined;
  }

  #dropOldestSlice(): void {
    if (this.#slices.shift()?.span.leastDelay === this.#leastDelay) this.#leastDelay = undefined;
  }

  /** Returns how many of the slices are complete, and are covered by feedback. */
  #reportedSlices(): number {
    const covered = this.#slices.findLastIndex(({ first }) => first <= this.#reported);
    const reorders = (this.#slices[0]?.first ?? 0) <= this.#lastOvertaken;
    return Math.max(reorders ? covered - REORDERED_SLICES : covered, 0);
  }

  /** Adds a packet's fate to its span. Returns its delay, if its arrival is news. */
  #count(span: Span, packet: number, arrival: number): number | undefined {
    const known = this.#packets.fateOf(packet);
    const fate = Number.isNaN(arrival) ? FATE.lost : FATE.received;
    if (known === fate || known === FATE.received) return undefined;
    this.#packets.setFate(packet, fate);
    if (fate === FATE.lost) {
      span.lost++;
      return undefined;
    }
    if (known === FATE.lost) {
      span.lost--;
      this.#lastOvertaken = packet;
    }
    const delay = arrival - this.#packets.sentAt(packet);
    span.received++;
    span.receivedBytes += this.#packets.sizeOf(packet);
    span.leastDelay = Math.min(span.leastDelay, delay);
    span.mostDelay = Math.max(span.mostDelay, delay);
    span.delaySum += delay;
    span.lastArrival = Math.max(span.lastArrival, arrival);
    return delay;
  }
}
