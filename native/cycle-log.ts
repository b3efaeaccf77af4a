import { declare, type Pointer } from './library.ts';

const read = declare<(self: Pointer, out: Buffer) => number>('int pg_cycle_log_read(void *, void *)');

const CYCLE_LOG_BYTES = 1 << 20;
/** This is the layout of `struct pg_cycle`. */
const CYCLE = { timeNs: 0, samples: 8, rate: 12, size: 16, bytes: 24 };

/** What a stream got in one cycle of its graph. */
export interface Cycle {
  /** When the cycle began, on the monotonic clock. */
  readonly timeUs: number;
  /** Its length, in samples at that rate. */
  readonly samples: number;
  readonly rate: number;
  readonly data: Buffer;
}

/** Reads what PipeWire's data thread has kept for a stream. It is valid for as long as that stream is open. */
export class CycleLog {
  readonly #self: Pointer;
  readonly #bytes = Buffer.allocUnsafe(CYCLE_LOG_BYTES);

  constructor(self: Pointer) {
    this.#self = self;
  }

  /** Returns the new cycles, whose bytes are valid until the next call. Throws if one could not be kept. */
  take(): Cycle[] {
    const bytes = this.#bytes;
    const size = read(this.#self, bytes);
    if (size < 0) throw new Error('its events came faster than they could be read');
    const cycles: Cycle[] = [];
    for (let at = 0, end = 0; at < size; at = end) {
      end = at + CYCLE.bytes + bytes.readUInt32LE(at + CYCLE.size);
      cycles.push({
        timeUs: Number(bytes.readBigInt64LE(at + CYCLE.timeNs) / 1000n),
        samples: bytes.readUInt32LE(at + CYCLE.samples),
        rate: bytes.readUInt32LE(at + CYCLE.rate),
        data: bytes.subarray(at + CYCLE.bytes, end),
      });
    }
    return cycles;
  }
}
