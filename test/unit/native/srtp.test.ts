import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { RtpPacket, SrtpSession } from 'werift';
import { declare } from '../../../native/library.ts';
import { Srtp } from '../../../native/srtp.ts';
import { closeAfterTest } from '../../support/processes.ts';

const AES_GCM = 7;
const key = randomBytes(28);
const open = () => closeAfterTest(new Srtp({ profile: AES_GCM, local: key, remote: key }));

function sealed(payload) {
  const header = Buffer.from([0x80, 96, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3]);
  const payloads = { data: payload, bounds: Uint32Array.of(0, payload.length) };
  const { data, sizes } = open().protectRtp({ header, counterAt: 0, payloads, first: 0, count: 1 });
  return Buffer.from(data.subarray(0, sizes[0]));
}

test("libsrtp accepts OpenSSL's AES-GCM in place of its own", () => {
  open();
  expect(declare('int pg_srtp_replace_gcm()')()).toBe(0);
});

test.each([0, 1, 16, 1152])('another implementation reads a payload of %i bytes', (size) => {
  const [payload, masterKey, salt] = [randomBytes(size), key.subarray(0, 16), key.subarray(16)];
  const keys = { localMasterKey: masterKey, localMasterSalt: salt, remoteMasterKey: masterKey, remoteMasterSalt: salt };
  const plain = new SrtpSession({ profile: AES_GCM, keys }).decrypt(sealed(payload));
  expect(RtpPacket.deSerialize(plain).payload).toEqual(payload);
});

test('a packet is refused if any byte is changed, if it is cut short, and the second time', () => {
  const [packet, receiver] = [sealed(Buffer.from('payload')), open()];
  for (let at = 0; at < packet.length; at++) {
    expect(receiver.unprotectRtp(packet.map((byte, index) => byte ^ Number(index === at)))).toBeUndefined();
    expect(receiver.unprotectRtp(packet.subarray(0, at))).toBeUndefined();
  }
  expect(receiver.unprotectRtp(packet).subarray(12).toString()).toBe('payload');
  expect(receiver.unprotectRtp(packet)).toBeUndefined();
});
