const ESCAPE = 3;

/** Reads the payload of an H.264 NAL unit, bit by bit. Every method throws a RangeError past the end. */
export class BitReader {
  readonly #unit: Uint8Array;
  /** The index of the next byte. The first byte is the unit's header. */
  #next = 1;
  #byte = 0;
  #bitsLeft = 0;
  /** How many bytes of zero have just been read. */
  #zeros = 0;

  constructor(unit: Uint8Array) {
    this.#unit = unit;
  }

  /** How many of the unit's bits lie before the next one, counting its header and its escape bytes. */
  get position(): number {
    return 8 * this.#next - this.#bitsLeft;
  }

  bit(): number {
    if (this.#bitsLeft === 0) this.#loadByte();
    return (this.#byte >> --this.#bitsLeft) & 1;
  }

  bits(count: number): number {
    let value = 0;
    for (let left = count; left > 0; left--) value = 2 * value + this.bit();
    return value;
  }

  /** Reads an unsigned Exp-Golomb number. */
  golomb(): number {
    let zeros = 0;
    while (!this.bit()) if (++zeros > 32) throw new RangeError('a number is too long');
    return 2 ** zeros - 1 + this.bits(zeros);
  }

  /** Call this only at the end of a byte. */
  skipBytes(count: number): void {
    for (let left = count; left > 0; left--) this.#loadByte();
    this.#bitsLeft = 0;
  }

  #loadByte(): void {
    // An encoder puts this byte after two zeros, so that no start code appears within a unit.
    if (this.#zeros >= 2 && this.#unit[this.#next] === ESCAPE) {
      this.#next++;
      this.#zeros = 0;
    }
    const byte = this.#unit[this.#next++];
    if (byte === undefined) throw new RangeError('a NAL unit is cut short');
    this.#zeros = byte === 0 ? this.#zeros + 1 : 0;
    this.#byte = byte;
    this.#bitsLeft = 8;
  }
}
