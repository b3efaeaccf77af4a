import { countOf } from './packetizer.ts';
import type { RtpFrame } from './sender.ts';

const KEEP_MS = 1000;
const MAX_FRAMES = 256;
/** A viewer asks again before a resent packet can have reached it. */
const MIN_REPEAT_MS = 20;

interface Entry {
  readonly frame: RtpFrame;
  readonly firstSequence: number;
  readonly sentAt: number;
  resentAt?: Map<number, number>;
}

/** The last second of one viewer's pictures. It holds only their numbers: the bytes are shared by all viewers. */
export class RetransmissionBuffer {
  /** Oldest first. */
  #entries: Entry[] = [];

  add(frame: RtpFrame, firstSequence: number, now: number): void {
    const entries = this.#entries;
    entries.push({ frame, firstSequence, sentAt: now });
    while (entries.length > MAX_FRAMES || now - (entries[0]?.sentAt ?? now) > KEEP_MS) entries.shift();
  }

  /**
   * The packet that had these 16 bits as its number, unless it is too old or was just resent. `nextSequence` is that of
   * the first packet not sent yet.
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
    return { frame: entry.frame, index, sequence };
  }

  clear(): void {
    this.#entries = [];
  }
}
