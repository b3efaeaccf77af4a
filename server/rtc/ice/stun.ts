// The two steps of STUN (RFC 8489) that would cost too much with werift, which does all the rest.
import { createHmac } from 'node:crypto';
import { crc32 } from 'werift';

const STUN = { bindingRequest: 1, cookie: 0x2112a442, headerBytes: 20, username: 6 };
const INTEGRITY = { type: 0x0008, bytes: 20 };
const FINGERPRINT = { type: 0x8028, bytes: 4, mask: 0x5354554e };
export const UFRAG_LENGTH = 12;

/**
 * Returns our ufrag if `datagram` looks like a connectivity check. Anybody can send one, so this does little work and
 * proves nothing.
 */
export function ufragIn(datagram: Buffer): string | undefined {
  if (datagram.length < STUN.headerBytes) return undefined;
  if (datagram.readUInt16BE(0) !== STUN.bindingRequest || datagram.readUInt32BE(4) !== STUN.cookie) return undefined;
  for (let at = STUN.headerBytes; at + 4 <= datagram.length; at += 4 + ((datagram.readUInt16BE(at + 2) + 3) & ~3)) {
    if (datagram.readUInt16BE(at) === STUN.username) return datagram.toString('latin1', at + 4, at + 4 + UFRAG_LENGTH);
  }
  return undefined;
}

/**
 * Returns a message with MESSAGE-INTEGRITY and FINGERPRINT appended. werift would write the whole message again for each
 * of them, and every viewer of a crowd sends a check every few seconds.
 */
export function signStun(message: Buffer, key: Buffer): Buffer {
  const integrityAt = message.length;
  const fingerprintAt = integrityAt + 4 + INTEGRITY.bytes;
  const signed = Buffer.allocUnsafe(fingerprintAt + 4 + FINGERPRINT.bytes);
  signed.set(message);
  /** Returns the bytes that the attribute covers. The length in their header already counts the attribute. */
  const begin = ({ type, bytes }: typeof INTEGRITY, at: number) => {
    signed.writeUInt16BE(at + 4 + bytes - STUN.headerBytes, 2);
    signed.writeUInt16BE(type, at);
    signed.writeUInt16BE(bytes, at + 2);
    return signed.subarray(0, at);
  };
  signed.set(createHmac('sha1', key).update(begin(INTEGRITY, integrityAt)).digest(), integrityAt + 4);
  signed.writeInt32BE(crc32(begin(FINGERPRINT, fingerprintAt)) ^ FINGERPRINT.mask, fingerprintAt + 4);
  return signed;
}
