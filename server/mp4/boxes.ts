// The boxes that an MP4 is made of. Each has its size and a type of four letters, and then its body.

export const BOX_HEADER_BYTES = 8;

/** Returns the values as 32-bit words. */
export function words(values: readonly number[]): Buffer {
  const bytes = Buffer.allocUnsafe(values.length * 4);
  for (const [index, value] of values.entries()) bytes.writeUInt32BE(value, index * 4);
  return bytes;
}

/** Returns a 64-bit value as its high and its low word. */
export const halvesOf = (value: number): [number, number] => [Math.floor(value / 2 ** 32), value >>> 0];

export const sizeOf = (parts: readonly { length: number }[]): number =>
  parts.reduce((sum, part) => sum + part.length, 0);

/** Returns the parts of a box. Those of its body are not copied, so they need only know their length. */
export const box = <Part extends { length: number }>(type: string, ...body: Part[]): (Part | Buffer)[] => [
  words([BOX_HEADER_BYTES + sizeOf(body)]),
  Buffer.from(type),
  ...body,
];

export interface Box {
  readonly type: string;
  /** Where the box begins in the bytes that it was read from. */
  readonly offset: number;
  /** The whole box, with its header. */
  readonly bytes: Buffer;
  readonly body: Buffer;
}

/** Reads the type and the size of the box at that offset. Throws a RangeError if its header is cut short. */
export function boxHeaderAt(bytes: Buffer, offset: number): { type: string; size: number } {
  if (offset + BOX_HEADER_BYTES > bytes.length) throw new RangeError('a box is cut short');
  return { size: bytes.readUInt32BE(offset), type: bytes.toString('latin1', offset + 4, offset + BOX_HEADER_BYTES) };
}

/** Returns the boxes that follow each other from the start, up to the first that is not whole. */
export function boxesIn(bytes: Buffer): Box[] {
  const boxes: Box[] = [];
  for (let offset = 0; offset + BOX_HEADER_BYTES <= bytes.length; ) {
    const { type, size } = boxHeaderAt(bytes, offset);
    const end = offset + size;
    if (size < BOX_HEADER_BYTES || end > bytes.length) break;
    boxes.push({
      type,
      offset,
      bytes: bytes.subarray(offset, end),
      body: bytes.subarray(offset + BOX_HEADER_BYTES, end),
    });
    offset = end;
  }
  return boxes;
}

/** Returns every box at that path of types, such as each track's for `moov`, `trak`. */
export function boxesAt(bytes: Buffer, type: string, ...inner: string[]): Box[] {
  const found = boxesIn(bytes).filter((each) => each.type === type);
  const [next, ...rest] = inner;
  return next === undefined ? found : found.flatMap(({ body }) => boxesAt(body, next, ...rest));
}
