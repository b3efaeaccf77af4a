// DTLS's record layer, as far as werift leaves it to us.
import type { DtlsServer } from 'werift';
import { MESSAGE } from './roles.ts';

export const CONTENT = { alert: 21, handshake: 22 };
const HEADER = { epoch: 3, sequence: 5, length: 11, bytes: 13 };
const SEQUENCE_BYTES = 6;
const VERSION = { major: 254, minor: 253 };

type Socket = Pick<DtlsServer, 'cipher' | 'dtls'>;
type SealedRecord = Parameters<Socket['cipher']['decryptPacket']>[0];

export function* recordsIn(datagram: Buffer): Generator<Buffer> {
  for (let start = 0, end = 0; start + HEADER.bytes <= datagram.length; start = end) {
    end = start + HEADER.bytes + datagram.readUInt16BE(start + HEADER.length);
    if (end <= datagram.length) yield datagram.subarray(start, end);
  }
}

const sealedRecord = (contentType: number, sequenceNumber: number, fragment: Buffer) =>
  ({
    recordLayerHeader: { contentType, protocolVersion: VERSION, epoch: 1, sequenceNumber },
    fragment,
  }) as SealedRecord;

/** Whether the peer encrypted this alert. */
export function isAuthenticAlert({ cipher }: Socket, record: Buffer): boolean {
  const sequenceNumber = record.readUIntBE(HEADER.sequence, SEQUENCE_BYTES);
  try {
    cipher.decryptPacket(sealedRecord(CONTENT.alert, sequenceNumber, record.subarray(HEADER.bytes)));
    return true;
  } catch {
    return false;
  }
}

/** Numbers every record that leaves. werift resends a flight under its old numbers, which peers drop as a replay. */
export class RecordWriter {
  readonly #next = { plain: 0, sealed: 0 };

  /** One of werift's datagrams, whose only encrypted record is its Finished. */
  renumber(socket: Socket, datagram: Buffer): Buffer {
    const records = [...recordsIn(datagram)].map((record) => {
      if (record.readUInt16BE(HEADER.epoch) > 0) return this.seal(socket, CONTENT.handshake, finishedOf(socket));
      const copy = Buffer.from(record);
      copy.writeUIntBE(this.#next.plain++, HEADER.sequence, SEQUENCE_BYTES);
      return copy;
    });
    return Buffer.concat(records);
  }

  seal({ cipher }: Socket, contentType: number, content: Buffer): Buffer {
    const sequenceNumber = this.#next.sealed++;
    const { fragment } = cipher.encryptPacket(sealedRecord(contentType, sequenceNumber, content));
    const header = Buffer.alloc(HEADER.bytes);
    header.set([contentType, VERSION.major, VERSION.minor]);
    header.writeUInt16BE(1, HEADER.epoch);
    header.writeUIntBE(sequenceNumber, HEADER.sequence, SEQUENCE_BYTES);
    header.writeUInt16BE(fragment.length, HEADER.length);
    return Buffer.concat([header, fragment]);
  }
}

function finishedOf({ dtls }: Socket): Buffer {
  const sent = Object.values(dtls.handshakeCache).flatMap(({ isLocal, data }) => (isLocal ? data : []));
  const finished = sent.find(({ msg_type: type }) => type === MESSAGE.finished);
  if (!finished) throw new Error('an encrypted record came before our Finished');
  return finished.serialize();
}
