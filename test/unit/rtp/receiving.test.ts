import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { H264 } from '../../../server/codecs/h264.ts';
import { FrameScheduler } from '../../../server/engine/producers/frame-scheduler.ts';
import { PlayoutBuffer } from '../../../server/engine/producers/playout-buffer.ts';
import { FrameGate } from '../../../server/inputs/whip/frame-gate.ts';
import { backOff } from '../../../server/outputs/webrtc/relay/relay.ts';
import { WhipRefusal } from '../../../server/outputs/webrtc/relay/whip-client.ts';
import { Depacketizer } from '../../../server/rtp/depacketizer.ts';
import { JitterBuffer } from '../../../server/rtp/jitter-buffer.ts';
import { packetize } from '../../../server/rtp/packetizer.ts';
import { readFeedback } from '../../../server/rtp/rtcp-reader.ts';
import { ArrivalLog } from '../../../server/rtp/rtcp-writer.ts';
import { ffmpeg } from '../../support/coded.ts';
import { closeAfterTest } from '../../support/processes.ts';

const SEEDED = { seed: 7, numRuns: 200 };

test('packets in any order, with repeats and losses and across the wrap, come out once and in order', () => {
  fc.assert(
    fc.property(fc.array(fc.integer({ min: 1, max: 60 })), (arrivals) => {
      const out = [];
      const jitterBuffer = new JitterBuffer(100, (index, lostBefore) => out.push([index, lostBefore]));
      for (const index of [0, ...arrivals]) jitterBuffer.add((65_510 + index) & 0xffff, index, 0);
      const came = [...new Set([0, ...arrivals])].sort((a, b) => a - b);
      const missing = Array.from({ length: came.at(-1) }, (_, index) => index).filter((index) => !came.includes(index));
      expect(jitterBuffer.takeMissing(0, 100)).toEqual(missing.map((index) => (65_510 + index) & 0xffff));
      expect(jitterBuffer.takeMissing(10, 100)).toEqual([]);
      jitterBuffer.release(100);
      expect(out).toEqual(came.map((index, at) => [index, index - (came[at - 1] ?? -1) - 1]));
    }),
    SEEDED,
  );
});

test('a stream that jumps begins anew, as a loss', () => {
  const out = [];
  const jitterBuffer = new JitterBuffer(100, (...delivery) => out.push(delivery));
  for (const sequence of [1, 3, 30_000, 30_001, 9]) jitterBuffer.add(sequence, sequence, 0);
  expect(out).toEqual([
    [1, 0],
    [30_000, 1],
    [30_001, 0],
    [9, 1],
  ]);
});

describe.each(['h264', 'vp8'])('%s frames', (codec) => {
  function depacketizer() {
    const events = [];
    return [
      new Depacketizer(codec, { onFrame: (data) => events.push(data), onLoss: () => events.push('loss') }),
      events,
    ];
  }
  const frameOf = (size) => Buffer.concat([Buffer.of(0, 0, 0, 1, 0x65), Buffer.alloc(size, 7)]);
  function packetsOf(frame, timestamp) {
    const { data, bounds } = packetize(codec, { data: frame });
    return [...bounds.slice(1)].map((end, at) => ({
      timestamp,
      marker: at === bounds.length - 2,
      payload: data.subarray(bounds[at], end),
    }));
  }

  test('are put together as they were, and one that lacks any packet is left out', () => {
    const frames = [frameOf(1), frameOf(4000), frameOf(1152)];
    const packets = frames.flatMap(packetsOf);
    for (const lost of [-1, 1, 2, 4]) {
      const [joiner, events] = depacketizer();
      for (const [at, packet] of packets.entries())
        if (at !== lost) joiner.add(packet, Number(lost > 0 && at === lost + 1));
      const seen = events.filter((event, at) => event !== 'loss' || events[at - 1] !== 'loss');
      expect(seen).toEqual([frames[0], lost < 0 ? frames[1] : 'loss', frames[2]]);
    }
  });

  test('of any bytes are dropped, refused or passed, and never a crash', () => {
    const bytes = fc.uint8Array({ maxLength: 40 }).map((each) => Buffer.from(each));
    fc.assert(
      fc.property(fc.array(bytes), fc.constantFrom([], [0x67], [0x10, 0]), (payloads, start) => {
        const [joiner, events] = depacketizer();
        for (const [timestamp, rest] of payloads.entries())
          joiner.add({ timestamp, marker: true, payload: Buffer.from([...start, ...rest]) }, 0);
        const gate = new FrameGate(codec);
        for (const frame of events.filter(Buffer.isBuffer))
          expect(['pass', 'drop', 'refuse']).toContain(gate.check(frame).type);
      }),
      SEEDED,
    );
  });
});

test.each([
  ['854x480', '-profile:v baseline'],
  ['1920x1080', '-profile:v high -x264-params cqm=jvt'],
  ['720x572', '-profile:v high -flags +ildct'],
])('an SPS of %s (%s) is read', (size, options) => {
  const stream = ffmpeg(`-f lavfi -i color=s=${size} -frames:v 1 -c:v libx264 ${options} -f h264 -`);
  expect(H264.sizesIn(stream).map(({ width, height }) => `${width}x${height}`)).toEqual([size]);
});

test('a VP8 keyframe past the limit is refused by its header alone', () => {
  const header = Buffer.of(0, 0, 0, 0x9d, 0x01, 0x2a, 0xff, 0x3f, 0xff, 0x3f);
  expect(new FrameGate('vp8').check(header)).toEqual({
    type: 'refuse',
    cause: expect.stringContaining('16383x16383'),
  });
});

test('arrivals are reported once each, with gaps, across the wrap', () => {
  const log = new ArrivalLog();
  const take = () => readFeedback(log.take(1))[0];
  for (const [sequence, time] of [
    [65_534, 1000],
    [0, 1100.25],
    [65_535, 1101],
  ])
    log.add(sequence, time);
  expect(take()).toEqual({ type: 'arrivals', first: 65_534, times: [1000, 1101, 1100.25] });
  for (const sequence of [0, 2]) log.add(sequence, 1200);
  expect(take()).toEqual({ type: 'arrivals', first: 1, times: [Number.NaN, 1200] });
  expect(log.take(1)).toBeUndefined();
});

test.each([
  [0.998, 0],
  [1.002, 0],
  [1, 120],
])(
  'sound from a clock at %d times the speed, with %i ms of jitter, settles without a break or a growing delay',
  (speed, jitterMs) => {
    const buffer = closeAfterTest(new PlayoutBuffer());
    const [heard, READ_MS] = [new Float32Array(2048), 1024 / 48];
    const arrivalOf = (packet) => (packet * 20) / speed + (packet % 25 === 0 ? jitterMs : 0);
    let [packet, breaks] = [0, 0];
    for (let now = 0; now < 40_000; now += READ_MS) {
      // Each packet's level says when it was sent.
      for (; arrivalOf(packet) <= now; packet++)
        buffer.write(new Float32Array(1920).fill(1 + (packet * 20) / speed / 1000));
      buffer.read(heard);
      if (now < 3000) continue;
      if (heard.includes(0)) breaks++;
      else if (now - (heard[0] - 1) * 1000 > 130 + 1.5 * jitterMs) expect.unreachable(`it is too late at ${now} ms`);
    }
    expect(breaks).toBe(0);
  },
);

test.each([
  [60, 30],
  [30, 30],
  [0, 30],
])('a sender of %i fps makes a camera of %i', (fps, wanted) => {
  vi.useFakeTimers();
  closeAfterTest({ close: () => vi.useRealTimers() });
  const send = vi.fn();
  const scheduler = new FrameScheduler(30, send);
  scheduler.setRunning(true);
  if (fps) setInterval(() => scheduler.onPicture(), 1000 / fps);
  vi.advanceTimersByTime(10_000);
  expect(Math.abs(send.mock.calls.length / 10 - wanted)).toBeLessThan(1);
});

test('a relay waits twice as long after each failure up to 30 s, or as long as the SFU asks', () => {
  for (const [failures, most] of [1000, 2000, 4000, 8000, 16_000, 30_000, 30_000].entries()) {
    expect(backOff(failures) / most).toSatisfy((share) => share > 0.74 && share <= 1);
  }
  expect(backOff(0, new WhipRefusal(new Response('', { status: 503, headers: { 'retry-after': '90' } }), ''))).toBe(
    90_000,
  );
});
