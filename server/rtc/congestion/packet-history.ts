/** Packets are remembered for this long, unless that takes more than the most, as it does at the highest bitrate. */
const MEMORY = { ms: 2000, leastPackets: 256, mostPackets: 4096 };

export const FATE = { unknown: 0, lost: 1, received: 2 };

/** Where a packet's values lie in its record. Side by side, they usually share a cache line. */
const RECORD = { sentAt: 0, size: 8, fate: 10, bytes: 12 };

/** Remembers the newest packets by their transport-wide numbers. It starts small, so that a crowd takes little memory. */
export class PacketHistory {
  /** How many packets have been sent, which is also the next one's number. */
  count = 0;

  #oldest = 0;
  /** How many records the ring has. It is a power of two. */
  #capacity = MEMORY.leastPackets;
  #ring = new DataView(new ArrayBuffer(MEMORY.leastPackets * RECORD.bytes));

  /** The number of the oldest packet that is remembered. */
  get oldest(): number {
    return this.#oldest;
  }

  add(bytes: number, now: number): void {
    if (this.count - this.#oldest === this.#capacity) this.#makeRoom(now);
    const at = this.#offsetOf(this.count++);
    this.#ring.setFloat64(at + RECORD.sentAt, now);
    this.#ring.setUint16(at + RECORD.size, bytes);
    this.#ring.setUint8(at + RECORD.fate, FATE.unknown);
  }

  sentAt(packet: number): number {
    return this.#ring.getFloat64(this.#offsetOf(packet) + RECORD.sentAt);
  }

  sizeOf(packet: number): number {
    return this.#ring.getUint16(this.#offsetOf(packet) + RECORD.size);
  }

  fateOf(packet: number): number {
    return this.#ring.getUint8(this.#offsetOf(packet) + RECORD.fate);
  }

  setFate(packet: number, fate: number): void {
    this.#ring.setUint8(this.#offsetOf(packet) + RECORD.fate, fate);
  }

  #offsetOf(packet: number): number {
    return (packet & (this.#capacity - 1)) * RECORD.bytes;
  }

  #makeRoom(now: number): void {
    // A deep queue holds the feedback up, so a packet without any is kept however old it is.
    const isNeeded = now - this.sentAt(this.#oldest) < MEMORY.ms || this.fateOf(this.#oldest) === FATE.unknown;
    if (isNeeded && this.#capacity < MEMORY.mostPackets) this.#double();
    else this.#oldest++;
  }

  /** The new ring holds the old one twice, so every packet's number still finds its record. */
  #double(): void {
    const old = new Uint8Array(this.#ring.buffer);
    const larger = new Uint8Array(2 * old.length);
    larger.set(old);
    larger.set(old, old.length);
    this.#ring = new DataView(larger.buffer);
    this.#capacity *= 2;
  }
}
