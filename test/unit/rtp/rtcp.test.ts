import { expect, onTestFinished, test, vi } from 'vitest';
import { RtcpPacketConverter } from 'werift';
import { systemClock } from '../../../server/base/clock.ts';
import { everySecond } from '../../../server/base/every-second.ts';
import { readFeedback } from '../../../server/rtp/rtcp-reader.ts';
import { senderReport } from '../../../server/rtp/sender-report.ts';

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

test('listeners share one timer, which ends with the last of them', () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const onBeat = vi.fn();
  const [first, second] = [everySecond(systemClock, onBeat), everySecond(systemClock, onBeat)];
  vi.advanceTimersByTime(1000);
  expect([onBeat.mock.calls.length, vi.getTimerCount()]).toEqual([2, 1]);
  first.close();
  first.close();
  vi.advanceTimersByTime(1000);
  second.close();
  expect([onBeat.mock.calls.length, vi.getTimerCount()]).toEqual([3, 0]);
});
