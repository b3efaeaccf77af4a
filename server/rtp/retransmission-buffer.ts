import type { Payloads } from '../../native/srtp.ts';
import { RecordQueue } from '../base/record-queue.ts';
import type { DelayRange } from './header-writer.ts';
import { countOf } from './packetizer.ts';
import type { RtpFrame } from './sender.ts';

/** Packets are kept for three round trips, within these bounds, so that a lost repair can be asked for again. */
const KEEP_MS = { least: 1000, most: 3000, roundTrips: 3 };
const MAX_FRAMES = 256;
/** A packet is not resent twice within this time. A viewer may ask again before the first copy can have reached it. */
const MIN_REPEAT_MS = 20;

/** The numbers that are kept for each frame. The delays are NaN for a frame without a playout delay. */
const FIELD = { firstSequence: 0, packets: 1, sentAt: 2, timestamp: 3, leastDelayMs: 4, mostDelayMs: 5 } as const;
const FIELD_COUNT = Object.keys(FIELD).length;

/**
 * Remembers one viewer's newest video packets, for resending. It holds only their numbers, because all
 * viewers share the bytes.
 */
export class RetransmissionBuffer {
  /** The oldest frame comes first. */
  readonly #numbers = new RecordQueue(FIELD_COUNT);
  /** The frames' payloads lie in a ring, so that dropping the oldest moves none of the others. */
  readonly #payloads = new Array<Payloads | undefined>(MAX_FRAMES).fill(undefined);
  #oldestSlot = 0;
  /** When packets were last resent, by their sequence numbers. A viewer that has lost none has no such map. */
  #resentAt: Map<number, number> | undefined;

  add({ payloads, timestamp, playoutDelay }: RtpFrame, firstSequence: number, roundTripMs: number, now: number): void {
    const keepMs = Math.min(Math.max(KEEP_MS.roundTrips * roundTripMs, KEEP_MS.least), KEEP_MS.most);
    const numbers = this.#numbers;
    while (numbers.length >= MAX_FRAMES || (numbers.length > 0 && now - numbers.get(0, FIELD.sentAt) > keepMs)) {
      this.#dropOldest();
    }
    const at = numbers.push();
    numbers.set(at, FIELD.firstSequence, firstSequence);
    numbers.set(at, FIELD.packets, countOf(payloads));
    numbers.set(at, FIELD.sentAt, now);
    numbers.set(at, FIELD.timestamp, timestamp);
    numbers.set(at, FIELD.leastDelayMs, playoutDelay?.leastMs ?? Number.NaN);
    numbers.set(at, FIELD.mostDelayMs, playoutDelay?.mostMs ?? Number.NaN);
    this.#payloads[this.#slotOf(at)] = payloads;
  }

  /**
   * Finds the packet with this 16-bit sequence number, unless it is too old or was just resent. `nextSequence` is the
   * number of the first packet that has not been sent.
   */
  takeForRepair(wrapped: number, nextSequence: number, roundTripMs: number, now: number) {
    const sequence = nextSequence - 1 - ((nextSequence - 1 - wrapped) & 0xffff);
    const numbers = this.#numbers;
    const at = numbers.findLastUpTo(FIELD.firstSequence, sequence);
    const payloads = at < 0 ? undefined : this.#payloads[this.#slotOf(at)];
    if (!payloads) return undefined;
    const index = sequence - numbers.get(at, FIELD.firstSequence);
    const before = this.#resentAt?.get(sequence) ?? Number.NEGATIVE_INFINITY;
    if (index >= countOf(payloads) || now - before < Math.max(roundTripMs / 2, MIN_REPEAT_MS)) return undefined;
    this.#resentAt ??= new Map();
    this.#resentAt.set(sequence, now);
    const frame = { payloads, timestamp: numbers.get(at, FIELD.timestamp), playoutDelay: this.#playoutDelayOf(at) };
    return { frame, index, sequence, sentAt: numbers.get(at, FIELD.sentAt), isFirstRepair: !Number.isFinite(before) };
  }

  clear(): void {
    this.#numbers.clear();
    this.#payloads.fill(undefined);
    this.#resentAt = undefined;
  }

  #slotOf(position: number): number {
    return (this.#oldestSlot + position) % MAX_FRAMES;
  }

  #playoutDelayOf(position: number): DelayRange | undefined {
    const leastMs = this.#numbers.get(position, FIELD.leastDelayMs);
    return Number.isNaN(leastMs) ? undefined : { leastMs, mostMs: this.#numbers.get(position, FIELD.mostDelayMs) };
  }

  #dropOldest(): void {
    if (this.#resentAt?.size) {
      const first = this.#numbers.get(0, FIELD.firstSequence);
      const end = first + this.#numbers.get(0, FIELD.packets);
      for (let sequence = first; sequence < end; sequence++) this.#resentAt.delete(sequence);
    }
    this.#payloads[this.#oldestSlot] = undefined;
    this.#oldestSlot = this.#slotOf(1);
    this.#numbers.shift();
  }
}
