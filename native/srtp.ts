import { declare, type Pointer, systemError } from './library.ts';
import type { UdpPath } from './udp.ts';

type Transform = (session: Pointer, packet: Buffer, size: Int32Array) => number;
const open = declare<(profile: number, key: Buffer, outbound: boolean) => Pointer | null>(
  'void *pg_srtp_open(int, void *, bool)',
);
const send = declare<(session: Pointer, path: Buffer, ...headerAndPayloads: (ArrayBufferView | number)[]) => number>(
  'int pg_srtp_send(void *, void *, void *, int, void *, void *, int)',
);
const protectRtcp = declare<Transform>('int srtp_protect_rtcp(void *, void *, void *)');
const unprotectRtcp = declare<Transform>('int srtp_unprotect_rtcp(void *, void *, void *)');
const close = declare<(session: Pointer) => number>('int srtp_dealloc(void *)');

/** SRTP_MAX_SRTCP_TRAILER_LEN: the room that libsrtp assumes behind a packet. */
const TRAILER_BYTES = 148;

export interface SrtpKeys {
  /** The DTLS-SRTP protection profile. */
  profile: number;
  /** Master key, then salt. */
  local: Buffer;
  remote: Buffer;
}

/** The RTP payloads of one frame, back to back in `data`. */
export interface Payloads {
  readonly data: Uint8Array;
  readonly sizes: Uint16Array;
}

/** Both directions of one peer's SRTP. */
export class Srtp {
  #outbound: Pointer | null;
  #inbound: Pointer | null;

  constructor({ profile, local, remote }: SrtpKeys) {
    this.#outbound = open(profile, local, true);
    this.#inbound = open(profile, remote, false);
    if (this.#outbound && this.#inbound) return;
    this.close();
    throw new Error(`libsrtp2 does not support protection profile ${profile}`);
  }

  /** Numbers the packets from `header`'s sequence number on; only the last gets its marker. Returns how many left. */
  sendRtp(path: UdpPath, header: Uint8Array, { data, sizes }: Payloads): number {
    if (!this.#outbound) return 0;
    if (sizes.reduce((sum, size) => sum + size, 0) > data.length) throw new RangeError('payloads exceed their buffer');
    const sent = send(this.#outbound, path.native, header, header.length, data, sizes, sizes.length);
    if (sent < 0) throw systemError('cannot protect an RTP packet', sent);
    return sent;
  }

  protectRtcp(packet: Uint8Array): Buffer | undefined {
    return transform(protectRtcp, this.#outbound, packet);
  }

  /** Undefined for a packet that is forged, damaged or replayed. */
  unprotectRtcp(packet: Uint8Array): Buffer | undefined {
    return transform(unprotectRtcp, this.#inbound, packet);
  }

  close(): void {
    for (const session of [this.#outbound, this.#inbound]) if (session) close(session);
    this.#outbound = this.#inbound = null;
  }
}

function transform(apply: Transform, session: Pointer | null, packet: Uint8Array): Buffer | undefined {
  if (!session) return undefined;
  const buffer = Buffer.alloc(packet.length + TRAILER_BYTES);
  buffer.set(packet);
  const size = Int32Array.of(packet.length);
  return apply(session, buffer, size) === 0 ? buffer.subarray(0, size[0]) : undefined;
}
