// Puts one stream's packets back in order, and says which to ask for again. The caller does the I/O and passes the
// time.

/**
 * This many packets hold more than half a second at the highest bitrate. A packet that is further ahead starts the
 * stream anew.
 */
const MAX_WAITING = 4096;
const ASK_AGAIN_MS = 40;

/** Receives the packets in order. `lostBefore` is how many were given up since the last one. */
type OnPacket<Packet> = (packet: Packet, lostBefore: number) => void;

/** Returns when to give up a missing packet. `later` has just shown the gap, and is `distance` packets after it. */
type DeadlineOf<Packet> = (later: Packet, now: number, distance: number) => number;

export class JitterBuffer<Packet> {
  /** The counts for receiver reports. These sequence numbers never wrap. */
  readonly counts = { highest: 0, expected: 0, received: 0 };

  readonly #deadlineOf: DeadlineOf<Packet>;
  readonly #onPacket: OnPacket<Packet>;
  readonly #waiting = new Map<number, Packet>();
  /** The missing packets, with the lowest sequence number first. */
  readonly #missing = new Map<number, { deadline: number; askedAt: number }>();
  #next: number | undefined;
  #lost = 0;

  constructor(deadlineOf: DeadlineOf<Packet>, onPacket: OnPacket<Packet>) {
    this.#deadlineOf = deadlineOf;
    this.#onPacket = onPacket;
  }

  /**
   * Adds a packet. One that `isResent` fills a gap but does not count as received, because reports describe the link.
   */
  add(wrapped: number, packet: Packet, now: number, isResent = false): void {
    const { counts } = this;
    const ahead = ((wrapped - counts.highest) << 16) >> 16;
    if (isResent && (this.#next === undefined || ahead > MAX_WAITING)) return;
    if (this.#next === undefined || (!isResent && Math.abs(ahead) > MAX_WAITING)) {
      this.#restart(wrapped);
      this.add(wrapped, packet, now);
      return;
    }
    const sequence = counts.highest + ahead;
    if (sequence < this.#next || this.#waiting.has(sequence)) return;
    for (let gap = counts.highest + 1; gap < sequence; gap++) {
      this.#missing.set(gap, {
        deadline: this.#deadlineOf(packet, now, sequence - gap),
        askedAt: Number.NEGATIVE_INFINITY,
      });
    }
    counts.expected += Math.max(ahead, 0);
    counts.highest = Math.max(counts.highest, sequence);
    if (!isResent) counts.received++;
    this.#missing.delete(sequence);
    this.#waiting.set(sequence, packet);
    this.release(now);
  }

  /** Passes on the packets that are in order or have waited long enough. Call it every few ms as well. */
  release(now: number): void {
    while (this.#next !== undefined && this.#next <= this.counts.highest) {
      const sequence = this.#next;
      const lost = this.#lost;
      const packet = this.#waiting.get(sequence);
      const isHopeful = now < (this.#missing.get(sequence)?.deadline ?? now);
      if (packet === undefined && isHopeful && this.counts.highest - sequence < MAX_WAITING) return;
      this.#next++;
      this.#waiting.delete(sequence);
      this.#missing.delete(sequence);
      this.#lost = packet === undefined ? lost + 1 : 0;
      if (packet !== undefined) this.#onPacket(packet, lost);
    }
  }

  /** Returns up to `most` 16-bit sequence numbers to ask for. Those that were asked for just now are left out. */
  takeMissing(now: number, most: number): number[] {
    const due = [...this.#missing].filter(([, { askedAt }]) => now - askedAt >= ASK_AGAIN_MS).slice(0, most);
    for (const [, entry] of due) entry.askedAt = now;
    return due.map(([sequence]) => sequence & 0xffff);
  }

  #restart(first: number): void {
    this.#lost = this.#next === undefined ? 0 : 1;
    this.#waiting.clear();
    this.#missing.clear();
    this.#next = first;
    this.counts.highest = first - 1;
  }
}
