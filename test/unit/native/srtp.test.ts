import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RtpPacket, SrtcpSession, SrtpSession } from 'werift';
import { declare } from '../../../native/library.ts';
import { Srtp } from '../../../native/srtp.ts';
import { closeAfterTest } from '../../support/processes.ts';

const AES_GCM = 7;
const key = randomBytes(28);
const open = (own = key) => closeAfterTest(new Srtp({ profile: AES_GCM, local: own, remote: own }));

function sealed(payload, srtp = open(), sequence = 1) {
  const header = Buffer.from([0x80, 96, 0, sequence, 0, 0, 0, 2, 0, 0, 0, 3]);
  const payloads = { data: payload, bounds: Uint32Array.of(0, payload.length) };
  const { data, sizes } = srtp.protectRtp({ header, counterAt: 0, payloads, first: 0, count: 1 });
  return Buffer.from(data.subarray(0, sizes[0]));
}

function weriftOptions(own) {
  const [masterKey, salt] = [own.subarray(0, 16), own.subarray(16)];
  const keys = { localMasterKey: masterKey, localMasterSalt: salt, remoteMasterKey: masterKey, remoteMasterSalt: salt };
  return { profile: AES_GCM, keys };
}

test("libsrtp accepts OpenSSL's AES-GCM in place of its own", () => {
  open();
  expect(declare('int pg_srtp_replace_gcm()')()).toBe(0);
});

test.each([0, 1, 16, 1152])('another implementation reads a payload of %i bytes', (size) => {
  const payload = randomBytes(size);
  const plain = new SrtpSession(weriftOptions(key)).decrypt(sealed(payload));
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

test('every peer keeps its own key, however the peers take turns, come and go', () => {
  const report = Buffer.from([0x80, 201, 0, 1, 0, 0, 0, 9]);
  function connect() {
    const own = randomBytes(28);
    const options = weriftOptions(own);
    return { srtp: open(own), rtp: new SrtpSession(options), rtcp: new SrtcpSession(options), sequence: 0 };
  }
  const steps = {
    send(peer) {
      const payload = randomBytes(100);
      expect(peer.rtp.decrypt(sealed(payload, peer.srtp, ++peer.sequence)).subarray(12)).toEqual(payload);
    },
    hear: ({ srtp, rtcp }) => expect(srtp.unprotectRtcp(rtcp.encrypt(report))).toEqual(report),
    refuse: ({ srtp }) => expect(srtp.unprotectRtcp(connect().rtcp.encrypt(report))).toBeUndefined(),
    replace(peer) {
      peer.srtp.close();
      Object.assign(peer, connect());
    },
  };
  const turn = fc.tuple(fc.nat(2), fc.constantFrom(...Object.keys(steps)));
  const check = (turns) => {
    const peers = [connect(), connect(), connect()];
    for (const [index, step] of turns) steps[step](peers[index]);
  };
  fc.assert(fc.property(fc.array(turn, { minLength: 40, maxLength: 60 }), check), { seed: 1, numRuns: 8 });
});
