import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RtpHeader, RtpPacket } from 'werift';
import { readRtp } from '../../../server/rtp/packet.ts';

const bytes = (minLength, maxLength) => fc.uint8Array({ minLength, maxLength }).map((array) => Buffer.from(array));
const fromHex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

test('reads what werift writes, with either form of extension', () => {
  const header = fc.record({
    marker: fc.boolean(),
    payloadType: fc.nat(127),
    sequenceNumber: fc.nat(65_535),
    timestamp: fc.nat(2 ** 32 - 1),
    ssrc: fc.nat(2 ** 32 - 1),
    extensions: fc.array(fc.record({ id: fc.integer({ min: 1, max: 14 }), payload: bytes(1, 16) }), { maxLength: 4 }),
  });
  const others = fc.record({
    extensionProfile: fc.constantFrom(0xbede, 0x1000),
    csrc: fc.array(fc.nat(), { maxLength: 3 }),
  });
  const property = fc.property(header, others, bytes(0, 30), (fields, more, payload) => {
    const written = new RtpHeader({ ...fields, ...more, csrcLength: more.csrc.length });
    expect(readRtp(new RtpPacket(written, payload).serialize())).toEqual({ header: fields, payload });
  });
  fc.assert(property, { seed: 2, numRuns: 200 });
});

test.each([
  ['an extension', '90 66 0001 00000000 00000001 bede ffff 31 0001 00'],
  ['its contributors', '8f 66 0001 00000000 00000001 00000002'],
  ['its padding', 'a0 66 0001 00000000 00000001 aa 09'],
])('a packet that has no room for %s is refused', (_, hex) => {
  expect(() => readRtp(fromHex(hex))).toThrow(RangeError);
});

test('the payload begins after the whole extension, also if its list ends early, and has no padding', () => {
  const { header, payload } = readRtp(
    fromHex('b0 66 0001 00000000 00000001 bede 0002 31 0007 f0 41 0102 00 aabb 0002'),
  );
  expect([header.extensions, payload]).toEqual([[{ id: 3, payload: fromHex('0007') }], fromHex('aabb')]);
});
