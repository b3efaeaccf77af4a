import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { FrameGate } from '../../../server/inputs/publishing/frame-gate.ts';
import { ArrivalLog } from '../../../server/rtp/arrival-log.ts';
import { Depacketizer } from '../../../server/rtp/depacketizer.ts';
import { JitterBuffer } from '../../../server/rtp/jitter-buffer.ts';
import { packetize } from '../../../server/rtp/packetizer.ts';
import { readFeedback } from '../../../server/rtp/rtcp-reader.ts';

const SEEDED = { seed: 7, numRuns: 200 };

test('packets in any order, with repeats and losses and across the wrap, come out once and in order', () => {
  fc.assert(
    fc.property(fc.array(fc.integer({ min: 1, max: 60 })), (arrivals) => {
      const out = [];
      const jitterBuffer = new JitterBuffer(
        (_, now) => now + 100,
        (index, lostBefore) => out.push([index, lostBefore]),
      );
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
  const jitterBuffer = new JitterBuffer(
    (_, now) => now + 100,
    (...delivery) => out.push(delivery),
  );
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

test('arrivals are reported once each, with gaps, across the wrap, and one that was only late is reported again', () => {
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
  log.add(1, 1210);
  expect(take()).toEqual({ type: 'arrivals', first: 1, times: [1210, 1200] });
});
