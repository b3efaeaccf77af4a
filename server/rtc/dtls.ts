import {
  DtlsServer,
  keyLength,
  ProtectionProfileAeadAes128Gcm,
  ProtectionProfileAes128CmHmacSha1_80,
  saltLength,
} from 'werift';
import type { SrtpKeys } from '../../native/srtp.ts';
import { type Certificate, verifyPeer } from './certificate.ts';
import type { Fingerprint } from './offer.ts';

const RECORD = { alert: 21, handshake: 22, headerBytes: 13 };
const MESSAGE = { clientHello: 1, certificate: 11, certificateVerify: 15, clientKeyExchange: 16, finished: 20 };
const CLIENT_FLIGHT = [MESSAGE.certificate, MESSAGE.clientKeyExchange, MESSAGE.certificateVerify];
const FLIGHT = { serverHello: 4, serverFinished: 6 };
const CLOSE_NOTIFY = [1, 0];
/** werift keeps every fragment that it is given. A handshake with all its retries takes a fraction of this. */
const MAX_HANDSHAKE_BYTES = 64 * 1024;

type Handshake = Parameters<DtlsServer['onHandleHandshakes']>[0][number];
type SealedRecord = Parameters<DtlsServer['cipher']['decryptPacket']>[0];

export interface DtlsListener {
  send(datagram: Buffer): void;
  /** The peer is the one of the offer. */
  onSecured(keys: SrtpKeys): void;
  /** The peer said goodbye, or failed to prove who it is. */
  onEnded(cause: string): void;
}

function* recordsIn(datagram: Buffer): Generator<Buffer> {
  for (let start = 0, end = 0; start + RECORD.headerBytes <= datagram.length; start = end) {
    end = start + RECORD.headerBytes + datagram.readUInt16BE(start + RECORD.headerBytes - 2);
    if (end <= datagram.length) yield datagram.subarray(start, end);
  }
}

const alertRecord = (sequenceNumber: number, fragment: Buffer) =>
  ({
    recordLayerHeader: {
      contentType: RECORD.alert,
      protocolVersion: { major: 254, minor: 253 },
      epoch: 1,
      sequenceNumber,
    },
    fragment,
  }) as SealedRecord;

/** werift's DTLS server for one viewer, with what it leaves to its caller: authentication, order and bounds. */
export class DtlsEndpoint {
  readonly #server: DtlsServer;
  readonly #expected: Fingerprint[];
  readonly #listener: DtlsListener;
  #state: 'handshaking' | 'secured' | 'closed' = 'handshaking';
  #clientMessages = 0;
  #handshakeBytes = 0;

  constructor(certificate: Certificate, expected: Fingerprint[], listener: DtlsListener) {
    this.#expected = expected;
    this.#listener = listener;
    this.#server = new DtlsServer({
      ...certificate,
      certificateRequest: true,
      extendedMasterSecret: true,
      srtpProfiles: [ProtectionProfileAeadAes128Gcm, ProtectionProfileAes128CmHmacSha1_80],
      transport: {
        type: 'udp',
        address: { address: '', family: '', port: 0 },
        closed: false,
        onData: () => {},
        send: async (datagram) => {
          if (this.#state !== 'closed') listener.send(datagram);
        },
        close: async () => {},
      },
    });
    const handle = this.#server.onHandleHandshakes;
    this.#server.onHandleHandshakes = (messages) => handle(messages.filter((message) => this.#admits(message)));
    this.#server.onConnect.subscribe(() => this.#onHandshakeDone());
    this.#server.onError.subscribe((error) => this.#end(`its DTLS handshake failed: ${error.message || error}`));
  }

  receive(datagram: Buffer): void {
    for (const record of recordsIn(datagram)) {
      if (this.#state === 'closed') return;
      if (record[0] === RECORD.alert) {
        this.#onAlert(record);
      } else if (record[0] === RECORD.handshake) {
        this.#handshakeBytes += record.length;
        if (this.#handshakeBytes <= MAX_HANDSHAKE_BYTES) this.#server.transport.socket.onData(record, ['', 0]);
      }
    }
  }

  /** Tells the viewer, who would otherwise wait for its consent checks to time out. */
  close(): void {
    const { dtls, cipher } = this.#server;
    if (this.#state === 'secured') {
      const sequenceNumber = 0xffff; // past any that the handshake used
      const { fragment } = cipher.encryptPacket(alertRecord(sequenceNumber, Buffer.from(CLOSE_NOTIFY)));
      const header = Buffer.from([RECORD.alert, 254, 253, 0, 1, 0, 0, 0, 0, 0xff, 0xff, 0, fragment.length]);
      this.#listener.send(Buffer.concat([header, fragment]));
    }
    this.#state = 'closed';
    dtls.flight = FLIGHT.serverFinished; // ends werift's retransmissions
  }

  /** werift acts on any message at any time, so that a repeated one would replace keys after they were signed for. */
  #admits({ msg_type: type, message_seq: sequence }: Handshake): boolean {
    const { flight } = this.#server.dtls;
    if (type === MESSAGE.clientHello)
      return this.#clientMessages === 0 && (sequence > 0 || flight < FLIGHT.serverHello);
    if (type === MESSAGE.finished) return this.#clientMessages === CLIENT_FLIGHT.length;
    if (flight !== FLIGHT.serverHello || type !== CLIENT_FLIGHT[this.#clientMessages]) return false;
    this.#clientMessages++;
    return true;
  }

  #onHandshakeDone(): void {
    if (this.#state !== 'handshaking') return;
    const { dtls, srtp, remoteCertificate } = this.#server;
    const messages = dtls.sortedHandshakeCache;
    const signedUpTo = messages.findIndex(({ msg_type }) => msg_type === MESSAGE.certificateVerify);
    const certificateVerify = messages[signedUpTo]?.fragment;
    try {
      if (!remoteCertificate || !certificateVerify) throw new Error('it showed no DTLS certificate');
      const transcript = Buffer.concat(messages.slice(0, signedUpTo).map((message) => message.serialize()));
      verifyPeer({ certificate: remoteCertificate, transcript, certificateVerify }, this.#expected);
      const profile = srtp.srtpProfile;
      if (!profile) throw new Error('it offered no SRTP profile');
      const keys = this.#server.extractSessionKeys(keyLength(profile), saltLength(profile));
      this.#state = 'secured';
      this.#listener.onSecured({
        profile,
        local: Buffer.concat([keys.localKey, keys.localSalt]),
        remote: Buffer.concat([keys.remoteKey, keys.remoteSalt]),
      });
    } catch (error) {
      this.#end((error as Error).message);
    }
  }

  /** Only an alert that decrypts is the viewer's; werift would also obey one in plain text. */
  #onAlert(record: Buffer): void {
    if (this.#state !== 'secured') return;
    try {
      this.#server.cipher.decryptPacket(alertRecord(record.readUIntBE(5, 6), record.subarray(RECORD.headerBytes)));
    } catch {
      return;
    }
    this.#end('it said goodbye');
  }

  #end(cause: string): void {
    if (this.#state !== 'closed') this.#listener.onEnded(cause);
  }
}
