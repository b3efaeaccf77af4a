import { countOf } from './packetizer.ts';
import type { RtpFrame } from './sender.ts';

/** Packets are kept for three round trips, within these bounds, so that a lost repair can be asked for again. */
const KEEP_MS = { least: 1000, most: 3000, roundTrips: 3 };
const MAX_FRAMES = 256;
/** A packet is not resent twice within this time. A viewer may ask again before the first copy can have reached it. */
const MIN_REPEAT_MS = 20;

interface Entry {
  readonly frame: RtpFrame;
  readonly firstSequence: number;
  readonly sentAt: number;
  resentAt?: Map<number, number>;
}

/**
 * Remembers one viewer's newest video packets, for resending. It holds only their numbers, because all
 * viewers share the bytes.
 */
export class RetransmissionBuffer {
  /** The oldest frame comes first. */
  #entries: Entry[] = [];

  add(frame: RtpFrame, firstSequence: number, roundTripMs: number, now: number): void {
    const keepMs = Math.min(Math.max(KEEP_MS.roundTrips * roundTripMs, KEEP_MS.least), KEEP_MS.most);
    const entries = this.#entries;
    entries.push({ frame, firstSequence, sentAt: now });
    while (entries.length > MAX_FRAMES || now - (entries[0]?.sentAt ?? now) > keepMs) entries.shift();
  }

  /**
   * Finds the packet with this 16-bit sequence number, unless it is too old or was just resent. `nextSequence` is the
   * number of the first packet that has not been sent.
   */
  takeForRepair(wrapped: number, nextSequence: number, roundTripMs: number, now: number) {
    const sequence = nextSequence - 1 - ((nextSequence - 1 - wrapped) & 0xffff);
    const entry = this.#entries.findLast(({ firstSequence }) => firstSequence <= sequence);
    const index = sequence - (entry?.firstSequence ?? 0);
    if (!entry || index >= countOf(entry.frame.payloads)) return undefined;
    entry.resentAt ??= new Map();
    const before = entry.resentAt.get(index) ?? Number.NEGATIVE_INFINITY;
    if (now - before < Math.max(roundTripMs / 2, MIN_REPEAT_MS)) return undefined;
    entry.resentAt.set(index, now);
    return { frame: entry.frame, index, sequence, sentAt: entry.sentAt, isFirstRepair: !Number.isFinite(before) };
  }

  clear(): void {
    this.#entries = [];
  }
}
