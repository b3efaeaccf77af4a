import {
  DtlsClient,
  keyLength,
  ProtectionProfileAeadAes128Gcm,
  ProtectionProfileAes128CmHmacSha1_80,
  saltLength,
} from 'werift';
import type { SrtpKeys } from '../../../native/srtp.ts';
import { messageOf } from '../../base/errors.ts';
import type { Fingerprint } from '../sdp/description.ts';
import { type Certificate, verifyPeer } from './certificate.ts';
import { Reassembler } from './fragments.ts';
import { CONTENT, isAuthenticAlert, RecordWriter, recordsIn } from './records.ts';
import { ROLES, type Role } from './roles.ts';

const CLOSE_NOTIFY = [1, 0];
/** Fragments are kept until their message is whole. A handshake with all its retries takes a fraction of this. */
const MAX_HANDSHAKE_BYTES = 64 * 1024;

export interface DtlsListener {
  send(datagram: Buffer): void;
  /** The peer is the one of its SDP. */
  onSecured(keys: SrtpKeys): void;
  /** The peer said goodbye, or failed to prove who it is. */
  onEnded(cause: string): void;
}

/** werift's DTLS with one peer, with what it leaves to its caller: authentication, order and bounds. */
export class DtlsEndpoint {
  readonly #role: Role;
  readonly #expected: Fingerprint[];
  readonly #listener: DtlsListener;
  readonly #writer = new RecordWriter();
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
          if (this.#state !== 'closed') listener.send(this.#writer.renumber(this.#role.socket, datagram));
        },
        close: async () => {},
      },
    });
    const { socket, admits } = this.#role;
    const handle = socket.onHandleHandshakes;
    const fail = (error: unknown) => this.#end(`its DTLS handshake failed: ${messageOf(error)}`);
    const reassembler = new Reassembler();
    socket.handleFragmentHandshake = (fragments) => fragments.flatMap((each) => reassembler.add(each) ?? []);
    socket.onHandleHandshakes = (messages) => handle(messages.filter(admits));
    socket.onConnect.subscribe(() => this.#onHandshakeDone());
    socket.onError.subscribe(fail);
    if (socket instanceof DtlsClient) socket.connect().catch(fail);
  }

  receive(datagram: Buffer): void {
    for (const record of recordsIn(datagram)) {
      if (this.#state === 'closed') return;
      if (record[0] === CONTENT.alert) {
        this.#onAlert(record);
      } else if (record[0] === CONTENT.handshake) {
        this.#handshakeBytes += record.length;
        if (this.#handshakeBytes <= MAX_HANDSHAKE_BYTES) this.#role.socket.transport.socket.onData(record, ['', 0]);
      }
    }
  }

  /** Tells the peer, who would otherwise wait for its consent checks to time out. */
  close(): void {
    const { socket, lastFlight } = this.#role;
    if (this.#state === 'secured')
      this.#listener.send(this.#writer.seal(socket, CONTENT.alert, Buffer.from(CLOSE_NOTIFY)));
    this.#state = 'closed';
    socket.dtls.flight = lastFlight; // ends werift's retransmissions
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
      this.#end(messageOf(error));
    }
  }

  /** Only an alert that decrypts is the peer's; werift would also obey one in plain text. */
  #onAlert(record: Buffer): void {
    if (this.#state === 'secured' && isAuthenticAlert(this.#role.socket, record)) this.#end('it said goodbye');
  }

  #end(cause: string): void {
    if (this.#state !== 'closed') this.#listener.onEnded(cause);
  }
}
