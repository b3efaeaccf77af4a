import {
  DtlsClient,
  type DtlsServer,
  keyLength,
  ProtectionProfileAeadAes128Gcm,
  ProtectionProfileAes128CmHmacSha1_80,
  saltLength,
} from 'werift';
import type { SrtpKeys } from '../../native/srtp.ts';
import { messageOf } from '../errors.ts';
import { type Certificate, verifyPeer } from './certificate.ts';
import { ROLES, type Role } from './dtls-roles.ts';
import type { Fingerprint } from './sdp.ts';

const RECORD = { alert: 21, handshake: 22, headerBytes: 13 };
const CLOSE_NOTIFY = [1, 0];
/** werift keeps every fragment that it is given. A handshake with all its retries takes a fraction of this. */
const MAX_HANDSHAKE_BYTES = 64 * 1024;

type SealedRecord = Parameters<DtlsServer['cipher']['decryptPacket']>[0];

export interface DtlsListener {
  send(datagram: Buffer): void;
  /** The peer is the one of its SDP. */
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

/** werift's DTLS with one peer, with what it leaves to its caller: authentication, order and bounds. */
export class DtlsEndpoint {
  readonly #role: Role;
  readonly #expected: Fingerprint[];
  readonly #listener: DtlsListener;
  #state: 'handshaking' | 'secured' | 'closed' = 'handshaking';
  #handshakeBytes = 0;

  /** As the client, it sends its first message at once. */
  constructor(role: keyof typeof ROLES, certificate: Certificate, expected: Fingerprint[], listener: DtlsListener) {
    this.#expected = expected;
    this.#listener = listener;
    this.#role = ROLES[role]({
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
    const { socket, admits } = this.#role;
    const handle = socket.onHandleHandshakes;
    const fail = (error: unknown) => this.#end(`its DTLS handshake failed: ${messageOf(error)}`);
    socket.onHandleHandshakes = (messages) => handle(messages.filter(admits));
    socket.onConnect.subscribe(() => this.#onHandshakeDone());
    socket.onError.subscribe(fail);
    if (socket instanceof DtlsClient) socket.connect().catch(fail);
  }

  receive(datagram: Buffer): void {
    for (const record of recordsIn(datagram)) {
      if (this.#state === 'closed') return;
      if (record[0] === RECORD.alert) {
        this.#onAlert(record);
      } else if (record[0] === RECORD.handshake) {
        this.#handshakeBytes += record.length;
        if (this.#handshakeBytes <= MAX_HANDSHAKE_BYTES) this.#role.socket.transport.socket.onData(record, ['', 0]);
      }
    }
  }

  /** Tells the peer, who would otherwise wait for its consent checks to time out. */
  close(): void {
    const { dtls, cipher } = this.#role.socket;
    if (this.#state === 'secured') {
      const sequenceNumber = 0xffff; // past any that the handshake used
      const { fragment } = cipher.encryptPacket(alertRecord(sequenceNumber, Buffer.from(CLOSE_NOTIFY)));
      const header = Buffer.from([RECORD.alert, 254, 253, 0, 1, 0, 0, 0, 0, 0xff, 0xff, 0, fragment.length]);
      this.#listener.send(Buffer.concat([header, fragment]));
    }
    this.#state = 'closed';
    dtls.flight = this.#role.lastFlight; // ends werift's retransmissions
  }

  #onHandshakeDone(): void {
    if (this.#state !== 'handshaking') return;
    const { socket } = this.#role;
    try {
      const proof = this.#role.proof();
      if (!proof) throw new Error('it showed no DTLS certificate');
      verifyPeer(proof, this.#expected);
      const profile = socket.srtp.srtpProfile;
      if (!profile) throw new Error('it offered no SRTP profile');
      const keys = socket.extractSessionKeys(keyLength(profile), saltLength(profile));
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

  /** Only an alert that decrypts is the peer's; werift would also obey one in plain text. */
  #onAlert(record: Buffer): void {
    if (this.#state !== 'secured') return;
    try {
      this.#role.socket.cipher.decryptPacket(alertRecord(record.readUIntBE(5, 6), record.subarray(RECORD.headerBytes)));
    } catch {
      return;
    }
    this.#end('it said goodbye');
  }

  #end(cause: string): void {
    if (this.#state !== 'closed') this.#listener.onEnded(cause);
  }
}
