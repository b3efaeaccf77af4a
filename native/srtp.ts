import { declare, type Pointer, systemError } from './library.ts';
import { type Batch, MAX_BATCH } from './udp-queue.ts';

type Transform = (session: Pointer, packet: Buffer, size: Int32Array) => number;
const open = declare<(profile: number, key: Buffer, outbound: boolean) => Pointer | null>(
  'void *pg_srtp_open(int, void *, bool)',
);
const protect = declare<(session: Pointer, ...rest: (ArrayBufferView | number)[]) => number>(
  'int pg_srtp_protect(void *, void *, int, int, void *, void *, int, int, void *, void *)',
);
const protectRtcp = declare<Transform>('int srtp_protect_rtcp(void *, void *, void *)');
const unprotectRtcp = declare<Transform>('int srtp_unprotect_rtcp(void *, void *, void *)');
const unprotect = declare<Transform>('int srtp_unprotect(void *, void *, void *)');
const close = declare<(session: Pointer) => number>('int srtp_dealloc(void *)');

/** This is SRTP_MAX_SRTCP_TRAILER_LEN, the room that libsrtp assumes behind a packet. */
const TRAILER_BYTES = 148;
const MAX_RTP_BYTES = 1300;
const MAX_PACKET_BYTES = 2048;
/** A peer may use at most this many SSRCs, because libsrtp keeps state for each. */
const MAX_SSRCS = 32;

const batch = {
  data: new Uint8Array(MAX_BATCH * (MAX_RTP_BYTES + TRAILER_BYTES)),
  sizes: new Uint16Array(MAX_BATCH),
  count: 0,
};

export interface SrtpKeys {
  /** The DTLS-SRTP protection profile. */
  profile: number;
  /** Each key is the master key followed by the salt. */
  local: Buffer;
  remote: Buffer;
}

/** The RTP payloads of one frame, back to back in `data`. */
export interface Payloads {
  readonly data: Uint8Array;
  /** The offset at which each payload begins, followed by the offset at which the last one ends. */
  readonly bounds: Uint32Array;
}

/** A run of consecutive packets of one frame. */
export interface Packets {
  /**
   * The first packet's header. The others count up from its sequence numbers, and only the last packet gets its marker.
   */
  readonly header: Uint8Array;
  /** The offset of the transport-wide sequence number in the header, or 0 if it has none. */
  readonly counterAt: number;
  readonly payloads: Payloads;
  readonly first: number;
  readonly count: number;
}

/** Both directions of one peer's SRTP. */
export class Srtp {
  readonly #ssrcs = new Set<number>();
  #outbound: Pointer | null;
  #inbound: Pointer | null;

  constructor({ profile, local, remote }: SrtpKeys) {
    this.#outbound = open(profile, local, true);
    this.#inbound = open(profile, remote, false);
    if (this.#outbound && this.#inbound) return;
    this.close();
    throw new Error(`libsrtp2 does not support protection profile ${profile}`);
  }

  /**
   * Encrypts a run of packets. The result is valid until the next call on any instance, because all share one buffer.
   */
  protectRtp({ header, counterAt, payloads: { data, bounds }, first, count }: Packets): Batch {
    if (!this.#outbound) return { ...batch, count: 0 };
    const isInside =
      first >= 0 && (bounds[first + count] ?? Number.NaN) <= data.length && counterAt + 2 <= header.length;
    if (!isInside || count > MAX_BATCH) throw new RangeError('packets exceed their buffers');
    const result = protect(
      this.#outbound,
      header,
      header.length,
      counterAt,
      data,
      bounds,
      first,
      count,
      batch.data,
      batch.sizes,
    );
    if (result < 0) throw systemError('cannot protect an RTP packet', result);
    batch.count = count;
    return batch;
  }

  protectRtcp(packet: Uint8Array): Buffer | undefined {
    return transform(protectRtcp, this.#outbound, packet);
  }

  /** Decrypts RTCP. Returns undefined for a packet that is forged, damaged or replayed. */
  unprotectRtcp(packet: Buffer): Buffer | undefined {
    return this.#unprotect(unprotectRtcp, packet, 4);
  }

  /** Decrypts RTP. Returns undefined for a packet that is forged, damaged or replayed. */
  unprotectRtp(packet: Buffer): Buffer | undefined {
    return this.#unprotect(unprotect, packet, 8);
  }

  close(): void {
    for (const session of [this.#outbound, this.#inbound]) if (session) close(session);
    this.#outbound = this.#inbound = null;
  }

  #unprotect(apply: Transform, packet: Buffer, ssrcAt: number): Buffer | undefined {
    if (packet.length < ssrcAt + 4) return undefined;
    const ssrc = packet.readUInt32BE(ssrcAt);
    if (this.#ssrcs.size >= MAX_SSRCS && !this.#ssrcs.has(ssrc)) return undefined;
    const plain = transform(apply, this.#inbound, packet);
    if (plain) this.#ssrcs.add(ssrc);
    return plain;
  }
}

const scratch = Buffer.alloc(MAX_PACKET_BYTES + TRAILER_BYTES);
const scratchSize = new Int32Array(1);

function transform(apply: Transform, session: Pointer | null, packet: Uint8Array): Buffer | undefined {
  if (!session || packet.length > MAX_PACKET_BYTES) return undefined;
  scratch.set(packet);
  scratchSize[0] = packet.length;
  // The copy is taken from Node's buffer pool, which is far cheaper than an allocation of its own.
  return apply(session, scratch, scratchSize) === 0 ? Buffer.from(scratch.subarray(0, scratchSize[0])) : undefined;
}
