import { RecordQueue } from '../../base/record-queue.ts';
import { emptySpan, type Span } from './span.ts';

/** `first` is the transport-wide number of a slice's first packet. The other fields are those of a `Span`. */
const FIELD = {
  first: 0,
  startAt: 1,
  endAt: 2,
  sentBytes: 3,
  receivedBytes: 4,
  received: 5,
  lost: 6,
  leastDelay: 7,
  mostDelay: 8,
  delaySum: 9,
  lastArrival: 10,
} as const;
const FIELD_COUNT = Object.keys(FIELD).length;

/** What became of a viewer's packets, summed up in short slices of time. The oldest slice is at position 0. */
export class Slices {
  readonly #queue = new RecordQueue(FIELD_COUNT);

  get length(): number {
    return this.#queue.length;
  }

  /** Ends the newest slice, and begins one with the packet that has this transport-wide number. */
  begin(first: number, now: number): void {
    const queue = this.#queue;
    const at = queue.push();
    if (at > 0) queue.set(at - 1, FIELD.endAt, now);
    for (let field = 0; field < FIELD_COUNT; field++) queue.set(at, field, 0);
    queue.set(at, FIELD.first, first);
    queue.set(at, FIELD.startAt, now);
    queue.set(at, FIELD.endAt, now);
    queue.set(at, FIELD.leastDelay, Number.POSITIVE_INFINITY);
    queue.set(at, FIELD.mostDelay, Number.NEGATIVE_INFINITY);
    queue.set(at, FIELD.lastArrival, Number.NEGATIVE_INFINITY);
  }

  /** Counts bytes that were sent in the newest slice. */
  countSent(bytes: number): void {
    this.#queue.add(this.length - 1, FIELD.sentBytes, bytes);
  }

  /** A `change` of -1 takes a loss back. */
  countLoss(at: number, change: 1 | -1): void {
    this.#queue.add(at, FIELD.lost, change);
  }

  countArrival(at: number, bytes: number, delay: number, arrival: number): void {
    const queue = this.#queue;
    queue.add(at, FIELD.received, 1);
    queue.add(at, FIELD.receivedBytes, bytes);
    queue.add(at, FIELD.delaySum, delay);
    if (delay < queue.get(at, FIELD.leastDelay)) queue.set(at, FIELD.leastDelay, delay);
    if (delay > queue.get(at, FIELD.mostDelay)) queue.set(at, FIELD.mostDelay, delay);
    if (arrival > queue.get(at, FIELD.lastArrival)) queue.set(at, FIELD.lastArrival, arrival);
  }

  firstPacketOf(at: number): number {
    return this.#queue.get(at, FIELD.first);
  }

  startOf(at: number): number {
    return this.#queue.get(at, FIELD.startAt);
  }

  endOf(at: number): number {
    return this.#queue.get(at, FIELD.endAt);
  }

  leastDelayOf(at: number): number {
    return this.#queue.get(at, FIELD.leastDelay);
  }

  /** Returns the position of the slice that a packet belongs to, or -1 if that slice has gone. */
  positionOf(packet: number): number {
    return this.#queue.findLastUpTo(FIELD.first, packet);
  }

  /** Sums up the slices from position `from` until before `to`. */
  join(from: number, to: number): Span {
    const queue = this.#queue;
    const span = emptySpan(from < to ? this.startOf(from) : 0);
    for (let at = from; at < to; at++) {
      span.endAt = queue.get(at, FIELD.endAt);
      span.sentBytes += queue.get(at, FIELD.sentBytes);
      span.receivedBytes += queue.get(at, FIELD.receivedBytes);
      span.received += queue.get(at, FIELD.received);
      span.lost += queue.get(at, FIELD.lost);
      span.leastDelay = Math.min(span.leastDelay, queue.get(at, FIELD.leastDelay));
      span.mostDelay = Math.max(span.mostDelay, queue.get(at, FIELD.mostDelay));
      span.delaySum += queue.get(at, FIELD.delaySum);
      span.lastArrival = Math.max(span.lastArrival, queue.get(at, FIELD.lastArrival));
    }
    return span;
  }

  dropOldest(): void {
    this.#queue.shift();
  }

  clear(): void {
    this.#queue.clear();
  }
}
