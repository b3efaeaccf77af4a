import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { RtcpPacketConverter } from 'werift';
import { readFeedback } from '../../../server/rtp/rtcp-reader.ts';
import { arrivals, nack, receiverReport } from '../../../server/rtp/rtcp-writer.ts';
import { senderReport } from '../../../server/rtp/sender-report.ts';

fc.configureGlobal({ seed: 1 });

test.each(['a', 'ab', 'abc', 'abcd', '0123456789abcdef'])('werift reads a sender report with the name %s', (cname) => {
  const sent = { timeUs: 5, timestamp: 0xfffffffe, packets: 7, octets: 2 ** 32 + 9 };
  const compound = senderReport(0x80000001, cname, sent);
  expect(RtcpPacketConverter.deSerialize(compound)).toMatchObject([
    { ssrc: 0x80000001, senderInfo: { rtpTimestamp: 0xfffffffe, packetCount: 7, octetCount: 9 } },
    { chunks: [{ source: 0x80000001, items: [{ type: 1, text: cname }] }] },
  ]);
  expect([compound.length % 4, compound.at(-1)]).toEqual([0, 0]);
});

test("a receiver's time is found behind other blocks, and is echoed with how long it was held", () => {
  const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
  const [heard] = readFeedback(hex('80cf0006 00000009 2a000001 ffffffff 04000002 11112222 33334444'));
  expect(heard).toEqual({ type: 'reference-time', receiver: 9, middle: 0x22223333 });
  const sent = { timeUs: 1_500_000, timestamp: 0, packets: 1, octets: 1 };
  expect(senderReport(7, 'a', sent, { ...heard, heardUs: 1_000_000 })).toEqual(
    Buffer.concat([senderReport(7, 'a', sent), hex('80cf0005 00000007 05000003 00000009 22223333 00008000')]),
  );
});

fc.configureGlobal({ seed: 1 });

describe('RTCP', () => {
  test('arrival times survive the wire', () => {
    const time = fc.oneof(
      fc.constant(Number.NaN),
      fc.nat(4000).map((ticks) => 5000 + ticks / 4),
    );
    const check = (first, rest) => {
      const times = [5000, ...rest];
      expect(readFeedback(arrivals(7, first, times))).toEqual([{ type: 'arrivals', first, times }]);
    };
    fc.assert(fc.property(fc.nat(0xffff), fc.array(time, { maxLength: 40 }), check));
  });

  test('runs, one-bit vectors and NACK masks are read', () => {
    const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
    const compound = hex(
      `8fcd0006 00000001 00000007 fffe0005 00000100 2002 a800 04040408 81cd0003 00000001 00000007 ffff8001`,
    );
    expect(readFeedback(compound)).toEqual([
      { type: 'arrivals', first: 0xfffe, times: [65, 66, 67, Number.NaN, 69] },
      { type: 'nack', ssrc: 7, sequences: [0xffff, 0, 15] },
    ]);
  });

  test('that is damaged anywhere is read or is a RangeError', () => {
    const referenceTime = Buffer.from('80cf000400000009040000021111222233334444', 'hex');
    const whole = Buffer.concat([
      receiverReport(7),
      referenceTime,
      nack(7, [1, 2]),
      arrivals(7, 9, [1, 2, Number.NaN, 900]),
    ]);
    const check = (at, byte, length) => {
      try {
        return Array.isArray(
          readFeedback(
            Buffer.from(whole)
              .fill(byte, at, at + 1)
              .subarray(0, length),
          ),
        );
      } catch (error) {
        return error instanceof RangeError;
      }
    };
    fc.assert(fc.property(fc.nat(whole.length - 1), fc.nat(255), fc.nat(2 * whole.length), check), { numRuns: 3000 });
  });
});
