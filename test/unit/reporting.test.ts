import { expect, onTestFinished, test, vi } from 'vitest';
import { RtcpPacketConverter } from 'werift';
import { everySecond } from '../../server/rtc/heartbeat.ts';
import { senderReport } from '../../server/rtc/sender-report.ts';

test.each(['a', 'ab', 'abc', 'abcd', '0123456789abcdef'])('werift reads a sender report with the name %s', (cname) => {
  const sent = { timeUs: 5, timestamp: 0xfffffffe, packets: 7, octets: 2 ** 32 + 9 };
  const compound = senderReport(0x80000001, cname, sent);
  expect(RtcpPacketConverter.deSerialize(compound)).toMatchObject([
    { ssrc: 0x80000001, senderInfo: { rtpTimestamp: 0xfffffffe, packetCount: 7, octetCount: 9 } },
    { chunks: [{ source: 0x80000001, items: [{ type: 1, text: cname }] }] },
  ]);
  expect([compound.length % 4, compound.at(-1)]).toEqual([0, 0]);
});

test('listeners share one timer, which ends with the last of them', () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const onBeat = vi.fn();
  const [first, second] = [everySecond(onBeat), everySecond(onBeat)];
  vi.advanceTimersByTime(1000);
  expect([onBeat.mock.calls.length, vi.getTimerCount()]).toEqual([2, 1]);
  first.close();
  first.close();
  vi.advanceTimersByTime(1000);
  second.close();
  expect([onBeat.mock.calls.length, vi.getTimerCount()]).toEqual([3, 0]);
});
