import type { Payloads } from '../../native/srtp.ts';
import { RecordQueue } from '../base/record-queue.ts';
import { countOf } from './packetizer.ts';
import type { RtpFrame } from './sender.ts';

/** Packets are kept for three round trips, within these bounds, so that a lost repair can be asked for again. */
const KEEP_MS = { least: 1000, most: 3000, roundTrips: 3 };
const MAX_FRAMES = 256;
/** A packet is not resent twice within this time. A viewer may ask again before the first copy can have reached it. */
const MIN_REPEAT_MS = 20;

/** The numbers that are kept for each frame. */
const FIELD = { firstSequence: 0, sentAt: 1, timestamp: 2 } as const;
const FIELD_COUNT = Object.keys(FIELD).length;

/**
 * Remembers one viewer's newest video packets, for resending. It holds only their numbers, because all
 * viewers share the bytes.
 */
export class RetransmissionBuffer {
  /** A frame has the same position in these three. The oldest comes first. */
  readonly #numbers = new RecordQueue(FIELD_COUNT);
  #payloads: Payloads[] = [];
  #playoutDelays: RtpFrame['playoutDelay'][] = [];
  /** When packets were last resent, by their sequence numbers. */
  readonly #resentAt = new Map<number, number>();

  add({ payloads, timestamp, playoutDelay }: RtpFrame, firstSequence: number, roundTripMs: number, now: number): void {
    const keepMs = Math.min(Math.max(KEEP_MS.roundTrips * roundTripMs, KEEP_MS.least), KEEP_MS.most);
    const numbers = this.#numbers;
    while (numbers.length >= MAX_FRAMES || (numbers.length > 0 && now - numbers.get(0, FIELD.sentAt) > keepMs)) {
      this.#dropOldest();
    }
    const at = numbers.push();
    numbers.set(at, FIELD.firstSequence, firstSequence);
    numbers.set(at, FIELD.sentAt, now);
    numbers.set(at, FIELD.timestamp, timestamp);
    this.#payloads.push(payloads);
    this.#playoutDelays.push(playoutDelay);
  }

  /**
   * Finds the packet with this 16-bit sequence number, unless it is too old or was just resent. `nextSequence` is the
   * number of the first packet that has not been sent.
   */
  takeForRepair(wrapped: number, nextSequence: number, roundTripMs: number, now: number) {
    const sequence = nextSequence - 1 - ((nextSequence - 1 - wrapped) & 0xffff);
    const numbers = this.#numbers;
    const at = numbers.findLastUpTo(FIELD.firstSequence, sequence);
    const payloads = this.#payloads[at];
    if (!payloads) return undefined;
    const index = sequence - numbers.get(at, FIELD.firstSequence);
    const before = this.#resentAt.get(sequence) ?? Number.NEGATIVE_INFINITY;
    if (index >= countOf(payloads) || now - before < Math.max(roundTripMs / 2, MIN_REPEAT_MS)) return undefined;
    this.#resentAt.set(sequence, now);
    const frame = { payloads, timestamp: numbers.get(at, FIELD.timestamp), playoutDelay: this.#playoutDelays[at] };
    return { frame, index, sequence, sentAt: numbers.get(at, FIELD.sentAt), isFirstRepair: !Number.isFinite(before) };
  }

  clear(): void {
    this.#numbers.clear();
    this.#payloads = [];
    this.#playoutDelays = [];
    this.#resentAt.clear();
  }

  #dropOldest(): void {
    const payloads = this.#payloads.shift();
    if (payloads && this.#resentAt.size > 0) {
      const first = this.#numbers.get(0, FIELD.firstSequence);
      for (let index = 0; index < countOf(payloads); index++) this.#resentAt.delete(first + index);
    }
    this.#playoutDelays.shift();
    this.#numbers.shift();
  }
}
