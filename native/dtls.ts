// OpenSSL's DTLS, with no I/O of its own.
import { declare, type Pointer } from './library.ts';
import type { SrtpKeys } from './srtp.ts';

type Writer = (from: Pointer, out: Buffer, capacity: number) => number;
const newContext = declare<() => Pointer | null>('void *pg_dtls_context_new()');
const freeContext = declare<(context: Pointer) => void>('void pg_dtls_context_free(void *)');
const ownCertificate = declare<Writer>('int pg_dtls_own_certificate(void *, void *, int)');
const peerCertificate = declare<Writer>('int pg_dtls_peer_certificate(void *, void *, int)');
const open = declare<(context: Pointer, isClient: boolean, mtu: number) => Pointer | null>(
  'void *pg_dtls_open(void *, bool, int)',
);
const step = declare<(ssl: Pointer, datagram: Buffer | null, size: number, reason: (string | null)[]) => number>(
  'int pg_dtls_step(void *, void *, int, _Out_ const char **)',
);
const timeout = declare<(ssl: Pointer) => number>('int pg_dtls_timeout(void *)');
const take = declare<Writer>('int pg_dtls_take(void *, void *, int)');
const srtpProfile = declare<(ssl: Pointer) => number>('int pg_dtls_srtp_profile(void *)');
const srtpKeys = declare<(ssl: Pointer, out: Buffer, size: number) => boolean>(
  'bool pg_dtls_srtp_keys(void *, void *, int)',
);
const shutDown = declare<(ssl: Pointer) => void>('void pg_dtls_shut_down(void *)');
const close = declare<(ssl: Pointer) => void>('void pg_dtls_close(void *)');

/** These are in the order of `pg_dtls_state`. */
const STATES = ['handshaking', 'secured', 'closed', 'failed'] as const;
const KEY_BYTES = 16;
/** The size of the salt by protection profile: AES-CM with SHA-1, and AES-GCM. */
const SALT_BYTES: Partial<Record<number, number>> = { 1: 14, 7: 12 };

/** This holds any certificate of a peer's, and any flight of ours. */
const scratch = Buffer.alloc(16 * 1024);

function read(write: Writer, from: Pointer): Buffer {
  const size = write(from, scratch, scratch.length);
  return Buffer.from(scratch.subarray(0, Math.max(size, 0)));
}

export type DtlsRole = 'client' | 'server';

/** A new key and its self-signed certificate, from which connections are opened. */
export class DtlsContext {
  /** The certificate as DER. */
  readonly certificate: Buffer;

  #context: Pointer | null = newContext();

  constructor() {
    if (!this.#context) throw new Error('OpenSSL cannot set up DTLS');
    this.certificate = read(ownCertificate, this.#context);
  }

  /** Opens a connection whose records are at most `mtu` bytes long. The caller owns it. */
  open(role: DtlsRole, mtu: number): Dtls {
    const ssl = this.#context && open(this.#context, role === 'client', mtu);
    if (!ssl) throw new Error('OpenSSL cannot open a DTLS connection');
    return new Dtls(ssl, role);
  }

  close(): void {
    if (this.#context) freeContext(this.#context);
    this.#context = null;
  }
}

/** One DTLS connection. After each call, the caller sends what `takeRecords` gives. */
export class Dtls {
  readonly #role: DtlsRole;
  #ssl: Pointer | null;

  constructor(ssl: Pointer, role: DtlsRole) {
    this.#ssl = ssl;
    this.#role = role;
  }

  /** The time until `step` must be called again, or undefined if no answer is awaited. */
  get timeoutMs(): number | undefined {
    const left = timeout(this.#open);
    return left < 0 ? undefined : left;
  }

  /** The peer's certificate as DER. It is empty if the peer showed none. */
  get peerCertificate(): Buffer {
    return read(peerCertificate, this.#open);
  }

  /** Takes a datagram, or with none, starts the handshake or repeats a flight. `reason` explains a failure. */
  step(datagram?: Buffer): { state: (typeof STATES)[number]; reason: string | undefined } {
    const reason: (string | null)[] = [null];
    const state = STATES[step(this.#open, datagram ?? null, datagram?.length ?? 0, reason)] ?? 'failed';
    return { state, reason: reason[0] ?? undefined };
  }

  /** Returns the records that wait to be sent, back to back. */
  takeRecords(): Buffer {
    return read(take, this.#open);
  }

  /** Returns the keys for SRTP, or undefined if the handshake agreed on no profile. */
  srtpKeys(): SrtpKeys | undefined {
    const profile = srtpProfile(this.#open);
    const saltBytes = SALT_BYTES[profile];
    if (!saltBytes) return undefined;
    // The material is the client's key, the server's key, the client's salt and the server's salt.
    const material = Buffer.alloc(2 * (KEY_BYTES + saltBytes));
    if (!srtpKeys(this.#open, material, material.length)) return undefined;
    const salts = material.subarray(2 * KEY_BYTES);
    const client = Buffer.concat([material.subarray(0, KEY_BYTES), salts.subarray(0, saltBytes)]);
    const server = Buffer.concat([material.subarray(KEY_BYTES, 2 * KEY_BYTES), salts.subarray(saltBytes)]);
    if (this.#role === 'client') return { profile, local: client, remote: server };
    return { profile, local: server, remote: client };
  }

  /** Queues the alert that tells the peer of the end. */
  shutDown(): void {
    shutDown(this.#open);
  }

  close(): void {
    if (this.#ssl) close(this.#ssl);
    this.#ssl = null;
  }

  get #open(): Pointer {
    if (!this.#ssl) throw new Error('the DTLS connection is closed');
    return this.#ssl;
  }
}
