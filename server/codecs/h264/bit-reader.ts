/** Every header that we read ends within this many bytes. */
const MAX_HEADER_BYTES = 1024;

/** Reads the payload of an H.264 NAL unit, bit by bit. Throws a RangeError past the end. */
export function bitReader(unit: Buffer, maxBytes = MAX_HEADER_BYTES) {
  const bytes = Buffer.from(unit.toString('latin1', 1, maxBytes).replaceAll('\0\0\x03', '\0\0'), 'latin1');
  let at = 0;
  const bit = () => (bytes.readUInt8(at >> 3) >> (7 - (at++ & 7))) & 1;
  const bits = (count: number): number => (count === 0 ? 0 : 2 * bits(count - 1) + bit());
  function golomb(): number {
    let zeros = 0;
    while (!bit()) if (++zeros > 32) throw new RangeError('a number is too long');
    return 2 ** zeros - 1 + bits(zeros);
  }
  const skipBytes = (count: number) => {
    at += 8 * count;
  };
  return { bit, bits, golomb, skipBytes };
}
