/** Packets are remembered for this long, unless that takes more than the most, as it does at the highest bitrate. */
const MEMORY = { ms: 2000, leastPackets: 256, mostPackets: 4096 };

export const FATE = { unknown: 0, lost: 1, received: 2 };

/** Returns a ring of twice the size, in which every packet's number still finds its value. */
function doubled<Ring extends Float64Array | Uint16Array | Uint8Array>(
  ring: Ring,
  make: new (length: number) => Ring,
): Ring {
  const larger = new make(2 * ring.length);
  larger.set(ring);
  larger.set(ring, ring.length);
  return larger;
}

/** Remembers the newest packets by their transport-wide numbers. It starts small, so that a crowd takes little memory. */
export class PacketHistory {
  /** How many packets have been sent, which is also the next one's number. */
  count = 0;

  #oldest = 0;
  #sentAt = new Float64Array(MEMORY.leastPackets);
  #sizes = new Uint16Array(MEMORY.leastPackets);
  #fates = new Uint8Array(MEMORY.leastPackets);

  /** The number of the oldest packet that is remembered. */
  get oldest(): number {
    return this.#oldest;
  }

  add(bytes: number, now: number): void {
    if (this.count - this.#oldest === this.#sentAt.length) this.#makeRoom(now);
    const slot = this.#slotOf(this.count++);
    this.#sentAt[slot] = now;
    this.#sizes[slot] = bytes;
    this.#fates[slot] = FATE.unknown;
  }

  sentAt(packet: number): number {
    return this.#sentAt[this.#slotOf(packet)] ?? 0;
  }

  sizeOf(packet: number): number {
    return this.#sizes[this.#slotOf(packet)] ?? 0;
  }

  fateOf(packet: number): number {
    return this.#fates[this.#slotOf(packet)] ?? FATE.unknown;
  }

  setFate(packet: number, fate: number): void {
    this.#fates[this.#slotOf(packet)] = fate;
  }

  #slotOf(packet: number): number {
    // The length is a power of two.
    return packet & (this.#sentAt.length - 1);
  }

  #makeRoom(now: number): void {
    // A deep queue holds the feedback up, so a packet without any is kept however old it is.
    const isNeeded = now - this.sentAt(this.#oldest) < MEMORY.ms || this.fateOf(this.#oldest) === FATE.unknown;
    if (!isNeeded || this.#sentAt.length >= MEMORY.mostPackets) {
      this.#oldest++;
      return;
    }
    this.#sentAt = doubled(this.#sentAt, Float64Array);
    this.#sizes = doubled(this.#sizes, Uint16Array);
    this.#fates = doubled(this.#fates, Uint8Array);
  }
}
