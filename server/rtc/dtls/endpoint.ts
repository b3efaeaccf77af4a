import type { Dtls, DtlsRole } from '../../../native/dtls.ts';
import type { SrtpKeys } from '../../../native/srtp.ts';
import { messageOf } from '../../base/errors.ts';
import type { Fingerprint } from '../sdp/description.ts';
import { type Certificate, matchesFingerprint } from './certificate.ts';
import { isUnprovenEnd, recordsIn, toDatagrams } from './records.ts';

const MAX_DATAGRAM_BYTES = 1200;
/** OpenSSL keeps fragments until their message is whole. A handshake with all its retries takes a fraction of this. */
const MAX_HANDSHAKE_BYTES = 64 * 1024;

/** The cause of an end that the peer has announced. */
export const SAID_GOODBYE = 'it said goodbye';

export interface DtlsListener {
  send(datagram: Buffer): void;
  /** Called once the peer has proved that it is the one of its SDP. */
  onSecured(keys: SrtpKeys): void;
  /** Called when the peer has said goodbye, or has failed to prove who it is. The endpoint is closed by then. */
  onEnded(cause: string): void;
}

function explainFailure(reason = 'no reason was given'): string {
  if (reason === 'bad signature') return 'it does not hold the key of its DTLS certificate';
  return `DTLS failed: ${reason}`;
}

/** DTLS with one peer. OpenSSL runs the protocol, and this class checks the peer's fingerprint and keeps the timer. */
export class DtlsEndpoint {
  readonly #dtls: Dtls;
  readonly #expected: Fingerprint[];
  readonly #listener: DtlsListener;
  #state: 'idle' | 'handshaking' | 'secured' | 'closed' = 'idle';
  #handshakeBytes = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(role: DtlsRole, certificate: Certificate, expected: Fingerprint[], listener: DtlsListener) {
    this.#dtls = certificate.open(role, MAX_DATAGRAM_BYTES);
    this.#expected = expected;
    this.#listener = listener;
  }

  /** Call this once the peer can be reached. A client then sends its first message. Further calls do nothing. */
  start(): void {
    if (this.#state === 'idle') this.#step();
  }

  receive(datagram: Buffer): void {
    if (this.#state !== 'secured') {
      this.#handshakeBytes += datagram.length;
      if (this.#handshakeBytes > MAX_HANDSHAKE_BYTES) return;
    }
    // Each record goes in by itself, because OpenSSL drops the rest of a datagram after a record that it cannot use.
    for (const record of recordsIn(datagram)) if (!isUnprovenEnd(record)) this.#step(record);
  }

  /** Tells the peer, which would otherwise wait for its consent checks to time out. */
  close(): void {
    if (this.#state === 'closed') return;
    const wasSecured = this.#state === 'secured';
    this.#state = 'closed';
    clearTimeout(this.#timer);
    if (wasSecured) this.#dtls.shutDown();
    this.#flush();
    this.#dtls.close();
  }

  #step(record?: Buffer): void {
    if (this.#state === 'closed') return;
    if (this.#state === 'idle') this.#state = 'handshaking';
    const { state, reason } = this.#dtls.step(record);
    this.#flush();
    clearTimeout(this.#timer);
    const { timeoutMs } = this.#dtls;
    if (timeoutMs !== undefined) this.#timer = setTimeout(() => this.#step(), timeoutMs);

    if (state === 'closed') this.#end(SAID_GOODBYE);
    else if (state === 'failed') this.#end(explainFailure(reason));
    else if (state === 'secured' && this.#state === 'handshaking') this.#onHandshakeDone();
  }

  #flush(): void {
    for (const datagram of toDatagrams(this.#dtls.takeRecords(), MAX_DATAGRAM_BYTES)) this.#listener.send(datagram);
  }

  #onHandshakeDone(): void {
    this.#state = 'secured';
    try {
      if (!matchesFingerprint(this.#dtls.peerCertificate, this.#expected)) {
        throw new Error("its DTLS certificate does not match its SDP's fingerprint");
      }
      const keys = this.#dtls.srtpKeys();
      if (!keys) throw new Error('it offered no SRTP profile that we have');
      this.#listener.onSecured(keys);
    } catch (error) {
      this.#end(messageOf(error));
    }
  }

  #end(cause: string): void {
    this.close();
    this.#listener.onEnded(cause);
  }
}
