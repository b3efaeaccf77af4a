import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { bitrateAt } from '../../../server/codecs/ladder.ts';
import { renditionKey } from '../../../server/codecs/rendition-spec.ts';
import { Feeds } from '../../../server/hub/feeds.ts';
import { VideoSender } from '../../../server/rtc/video-sender.ts';
import { bytesOf } from '../../../server/rtp/packetizer.ts';
import { readFeedback } from '../../../server/rtp/rtcp-reader.ts';
import { arrivals, nack, receiverReport } from '../../../server/rtp/rtcp-writer.ts';
import { RtpSender } from '../../../server/rtp/sender.ts';

beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));

afterEach(() => vi.useRealTimers());

const FULL = 2_500_000;
const SPACING = { firstMs: 500, mostMs: 4000, calmMs: 5000 };

const TRACK = { codec: 'vp8', spec: { codec: 'vp8' }, payloadType: 96, rtxPayloadType: 97, transportWideId: 3 };

/** An encoder that keeps to its bitrate, a sender, and a link with a rate, a queue and random loss. */
function simulate({ onlyReports = false, limit } = {}) {
  const mode = { width: 1280, height: 720, frameRate: 30 };
  const delivered = [];
  const link = { rate: Number.POSITIVE_INFINITY, queueMs: 300, loss: 0, extraDelayMs: 0 };
  const [renditions, packets, keyframes, moves] = [new Map(), [], [], []];
  const feeds = new Feeds(
    ({ type, spec: { index: rendition = 0 } }) =>
      type === 'stop' ? renditions.delete(rendition) : renditions.set(rendition, true),
    () => {},
  );
  const rtp = new RtpSender({ ...TRACK, ssrc: 5, rtxSsrc: 6 });
  let [freeAt, reported, seed] = [0, 0, 1];
  const random = () => {
    seed = (seed * 48_271) % 0x7fffffff;
    return seed / 0x7fffffff;
  };
  const transmit = ({ header, payloads, first, count }) => {
    for (let index = first; index < first + count; index++) {
      const [now, bytes] = [performance.now(), bytesOf(payloads, index, 1) + 68];
      const isLost = freeAt - now > link.queueMs || random() < link.loss;
      if (!isLost) freeAt = Math.max(freeAt, now) + (bytes * 8000) / link.rate;
      const arrival = isLost ? Number.NaN : freeAt + 20 + link.extraDelayMs;
      packets.push({ sentAt: now, bytes, arrival, isRtx: (header[1] & 0x7f) === 97 });
    }
  };
  const subscribe = (onFrame) => feeds.subscribe(TRACK.spec, onFrame);
  const sender = new VideoSender(
    { track: { ...TRACK, limit }, rtp, subscribe, transmit, onFrame: (frame) => delivered.push(frame) },
    SPACING,
  );
  const hear = (packet) => readFeedback(packet).map((feedback) => sender.onFeedback(feedback));

  /** Like Chromium: once a second, and whenever it finds a gap, however few packets that covers. */
  const since = { at: 0, next: 0, highest: rtp.sequence - 1, packets: 0, lost: 0 };
  function report(now) {
    for (; since.next < packets.length && !(packets[since.next].arrival > now - 20); since.next++) {
      const { isRtx, arrival } = packets[since.next];
      if (isRtx) continue;
      since.highest++;
      since.packets++;
      if (Number.isNaN(arrival)) since.lost++;
      else if (since.lost > 0 || now - since.at >= 1000) {
        hear(receiverReport(rtp.ssrc, { loss: since.lost / since.packets, highest: since.highest }));
        Object.assign(since, { at: now, packets: 0, lost: 0 });
      }
    }
  }

  function step(ms) {
    const now = performance.now();
    for (const [rendition, keyframe] of ms % 33 === 0 ? renditions : []) {
      if (keyframe) keyframes.push({ rendition, at: now });
      renditions.set(rendition, false);
      const data = new Uint8Array((bitrateAt(rendition, FULL) / 8) * (keyframe ? 0.2 : 0.033));
      feeds.publish(renditionKey({ codec: 'vp8', index: rendition }), {
        data,
        keyframe,
        timeUs: now * 1000,
        fullBitrate: FULL,
        fullMode: keyframe ? { ...mode } : undefined,
        rendition,
      });
    }
    const end = ms % 100 === 0 ? packets.findLastIndex(({ arrival }) => arrival < now - 20) + 1 : 0;
    const times = packets.slice(reported, end).map(({ arrival }) => arrival);
    if (onlyReports) report(now);
    else if (end > reported) hear(arrivals(rtp.ssrc, reported & 0xffff, times));
    reported = Math.max(reported, end);
    if (sender.stats.rendition !== (moves.at(-1) ?? 0)) moves.push(sender.stats.rendition);
  }
  let clock = 0;
  const run = (ms, each) => {
    for (const end = clock + ms; clock < end; vi.advanceTimersByTime(1)) {
      each?.(clock);
      step(clock++);
    }
  };
  return { link, rtp, sender, packets, keyframes, moves, renditions, feeds, hear, run, mode, delivered };
}

describe('the rendition', () => {
  test.each([
    [2_400_000, 1],
    [1_500_000, 1],
    [600_000, 2],
    [250_000, 3],
    [100_000, 4],
  ])('on a link of %i bit/s is number %i within 5 s, stays, and is full again within 20 s', (rate, rendition) => {
    const { link, sender, run, moves, renditions } = simulate();
    run(3000);
    link.rate = rate;
    run(5000);
    expect(sender.stats.rendition).toBeGreaterThanOrEqual(rendition);
    run(15_000);
    moves.splice(0, moves.length - 1);
    run(60_000);
    expect([moves, [...renditions.keys()]]).toEqual([[rendition], [rendition]]);
    link.rate = 10_000_000;
    run(20_000);
    expect([...renditions.keys()]).toEqual([0]);
  });

  test('falls where a link drops packets and has no queue', () => {
    const { link, sender, run } = simulate();
    Object.assign(link, { rate: 700_000, queueMs: 40 });
    run(5000);
    expect(sender.stats.rendition).toBeGreaterThanOrEqual(2);
  });

  test('stays full under random loss, and through a short stall', () => {
    const { link, run, moves } = simulate();
    Object.assign(link, { rate: 10_000_000, loss: 0.06 });
    run(60_000, (ms) => Object.assign(link, { extraDelayMs: Math.max(0, 250 - (ms % 7000)) }));
    expect(moves).toEqual([]);
  });
});

test('a viewer never gets more than it can decode, also when the source grows or shrinks', () => {
  const limit = { macroblocks: 1620, macroblocksPerSecond: 40_500, bitrate: 10_000_000 };
  const { sender, run, mode, delivered } = simulate({ limit });
  const renditionsAfter = (change) => {
    Object.assign(mode, change);
    sender.onFeedback({ type: 'keyframe' });
    delivered.length = 0;
    run(8000);
    return [...new Set(delivered.map(({ rendition }) => rendition))];
  };
  expect(renditionsAfter({})).toEqual([2]);
  expect(renditionsAfter({ width: 1920, height: 1080, frameRate: 60 })).toEqual([3]);
  expect(renditionsAfter({ width: 640, height: 480, frameRate: 30 })).toEqual([3, 2, 1, 0]);
});

describe('with only receiver reports', () => {
  test('steady random loss reads as steady, keeps the picture full, and each frame ends with a spare copy', () => {
    const { link, sender, packets, run, moves } = simulate({ onlyReports: true });
    Object.assign(link, { rate: 10_000_000, loss: 0.05 });
    run(2000);
    const [losses, before] = [new Set(), packets.length];
    run(33 * 900, () => losses.add(sender.stats.loss));
    expect([...losses].filter((loss) => loss < 0.01 || loss > 0.11)).toEqual([]);
    expect(moves).toEqual([]);
    expect(packets.slice(before).filter(({ isRtx }) => isRtx)).toHaveLength(900);

    link.loss = 0;
    run(3000);
    expect(sender.stats.loss).toBe(0);
  });

  test('a full link still gets a smaller picture within 5 s', () => {
    const { link, sender, run } = simulate({ onlyReports: true });
    run(3000);
    link.rate = 600_000;
    run(5000);
    expect(sender.stats.rendition).toBe(2);
  });
});

test("a viewer's time is echoed in the next report, and only in that", () => {
  const { rtp, hear, run } = simulate();
  run(100);
  const plain = rtp.report('a', 0).length;
  hear(Buffer.from('80cf000400000009040000021111222233334444', 'hex'));
  expect(rtp.report('a', 0).subarray(plain).toString('hex')).toContain('0000000922223333');
  expect(rtp.report('a', 0)).toHaveLength(plain);
});

test('a keyframe is paced, and an ordinary frame is not', () => {
  const { packets, run } = simulate();
  run(1000);
  const bytesAt = (time) => packets.filter(({ sentAt }) => sentAt === time).reduce((sum, { bytes }) => sum + bytes, 0);
  expect(bytesAt(0)).toBeLessThan(36_000);
  expect(new Set(packets.filter(({ sentAt }) => sentAt < 33).map(({ sentAt }) => sentAt)).size).toBeGreaterThan(4);
  expect(packets.filter(({ sentAt }) => sentAt > 200 && sentAt % 33 !== 0)).toEqual([]);
});

test('repairs reach back a second, and add at most half however much is asked for', () => {
  const { rtp, sender, packets, hear, run } = simulate();
  run(500);
  const old = rtp.sequence - 1;
  run(900);
  for (const expected of [1, 1]) {
    hear(nack(rtp.ssrc, [old, rtp.sequence]));
    expect(sender.stats.resent).toBe(expected);
  }
  run(200);
  hear(nack(rtp.ssrc, [old]));
  expect(sender.stats.resent).toBe(1);

  run(
    10_000,
    (ms) =>
      ms % 10 === 0 &&
      hear(
        nack(
          rtp.ssrc,
          Array.from({ length: 200 }, (_, back) => rtp.sequence - back),
        ),
      ),
  );
  const bytes = (wanted) =>
    packets.filter(({ isRtx }) => isRtx === wanted).reduce((sum, packet) => sum + packet.bytes, 0);
  expect(bytes(true) / bytes(false)).toBeCloseTo(0.45, 1);
});

test.each([
  ['one viewer that asks all the time', ({ sender }) => sender.onFeedback({ type: 'keyframe' }), 9],
  ['a new viewer every 50 ms', ({ feeds }) => feeds.subscribe(TRACK.spec, () => {}), 24],
])('%s causes few keyframes in 20 s', (_, disturb, most) => {
  const world = simulate();
  world.run(20_000, (ms) => ms % 50 === 0 && disturb(world));
  expect(world.keyframes.length).toBeLessThanOrEqual(most);
  expect(world.keyframes.at(-1).at).toBeGreaterThan(15_000);
});
