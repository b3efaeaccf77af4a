import { CHOICE_KINDS, POD_TYPES, type Pod, type PodType, type PodValues, ProtocolError, padded, pod } from './pod.ts';

const MAX_DEPTH = 32;

/**
 * Reads a POD's body, and never past its end. All readers share one buffer, because making a view for each word would
 * be most of the work.
 */
class Reader {
  readonly #bytes: Buffer;
  readonly #end: number;
  readonly #depth: number;
  #offset: number;

  constructor(bytes: Buffer, start = 0, end = bytes.length, depth = 0) {
    if (depth > MAX_DEPTH) throw new ProtocolError(`a POD is nested more than ${MAX_DEPTH} deep`);
    this.#bytes = bytes;
    this.#offset = start;
    this.#end = end;
    this.#depth = depth;
  }

  get remaining(): number {
    return this.#end - this.#offset;
  }

  take(size: number): Buffer {
    return this.#bytes.subarray(this.#skip(size), this.#offset);
  }

  word(): number {
    return this.#bytes.readUInt32LE(this.#skip(4));
  }

  rest(): Uint8Array {
    return new Uint8Array(this.take(this.remaining));
  }

  string(): string {
    if (this.remaining === 0 || this.#bytes[this.#end - 1] !== 0)
      throw new ProtocolError('a POD string is not terminated');
    const start = this.#skip(this.remaining);
    return this.#bytes.toString('utf8', start, this.#bytes.indexOf(0, start));
  }

  /** Calls `read` until the body is used up. */
  all<Item>(read: () => Item): Item[] {
    const items: Item[] = [];
    while (this.remaining > 0) items.push(read());
    return items;
  }

  pod(): Pod {
    const size = this.word();
    const typeId = this.word();
    const result = this.#body(typeId, size);
    this.#skip(Math.min(padded(size) - size, this.remaining));
    return result;
  }

  /** Reads the items of an array or a choice, which share one header and have no padding. */
  items(): Pod[] {
    const size = this.word();
    const typeId = this.word();
    return Array.from({ length: size ? Math.floor(this.remaining / size) : 0 }, () => this.#body(typeId, size));
  }

  #body(typeId: number, size: number): Pod {
    const type = POD_TYPES[typeId] ?? 'Unknown';
    return pod(type, BODIES[type](new Reader(this.#bytes, this.#skip(size), this.#offset, this.#depth + 1), typeId));
  }

  /** Returns where the skipped bytes begin. */
  #skip(size: number): number {
    if (size > this.remaining) throw new ProtocolError(`a POD is truncated: ${this.remaining} of ${size} bytes`);
    this.#offset += size;
    return this.#offset - size;
  }
}

const BODIES: { [Type in PodType]: (body: Reader, typeId: number) => PodValues[Type] } = {
  None: () => null,
  Bool: (body) => body.word() !== 0,
  Id: (body) => body.word(),
  Int: (body) => body.word() | 0,
  Long: (body) => body.take(8).readBigInt64LE(),
  Float: (body) => body.take(4).readFloatLE(),
  Double: (body) => body.take(8).readDoubleLE(),
  String: (body) => body.string(),
  Bytes: (body) => body.rest(),
  Rectangle: (body) => ({ width: body.word(), height: body.word() }),
  Fraction: (body) => ({ num: body.word(), denom: body.word() }),
  Bitmap: (body) => body.rest(),
  Array: (body) => body.items(),
  Struct: (body) => body.all(() => body.pod()),
  Object: (body) => ({
    objectType: body.word(),
    id: body.word(),
    properties: body.all(() => ({ key: body.word(), flags: body.word(), value: body.pod() })),
  }),
  Sequence: (body) => ({
    unit: body.take(8).readUInt32LE(),
    controls: body.all(() => ({ offset: body.word(), controlType: body.word(), value: body.pod() })),
  }),
  Pointer: (body) => body.rest(),
  Fd: (body) => body.take(8).readBigInt64LE(),
  Choice: (body) => ({ kind: CHOICE_KINDS[body.word()] ?? 'None', flags: body.word(), values: body.items() }),
  Unknown: (body, typeId) => ({ typeId, body: body.rest() }),
};

const readerOf = (bytes: Uint8Array) => new Reader(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));

/** Decodes the first POD in `bytes`. Whatever the bytes hold, it throws only ProtocolError. */
export const decodePod = (bytes: Uint8Array): Pod => readerOf(bytes).pod();

/** Decodes the PODs that follow each other in `bytes`. */
export function decodePods(bytes: Uint8Array): Pod[] {
  const reader = readerOf(bytes);
  return reader.all(() => reader.pod());
}
