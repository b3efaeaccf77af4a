// Congestion control and repair on seeded links, in simulated time.
import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../support/random.ts';
import { simulateViewer } from '../../support/simulated-viewer.ts';

describe.each([
  { seed: 1, fullBitrate: 2_500_000 },
  { seed: 2, fullBitrate: 625_000 },
  { seed: 3, fullBitrate: 1_200_000 },
])('at $fullBitrate bit/s', (options) => {
  const { fullBitrate } = options;

  test.each([
    ['2% loss and a round trip of 250 ms', { roundTripMs: 250, loss: 0.02 }],
    ['5% loss and a round trip of 400 ms', { roundTripMs: 400, loss: 0.05 }],
    ['outages of 150 ms', { roundTripMs: 80, loss: 0.02, outageMs: 150 }],
    ['outages of 400 ms', { roundTripMs: 80, loss: 0.04, outageMs: 400 }],
    ['reordering', { roundTripMs: 120, jitterMs: 50, reorders: true }],
    ['90 ms of jitter', { roundTripMs: 200, jitterMs: 90 }],
  ])('%s is no congestion, and hardly freezes', (_, link) => {
    const viewer = simulateViewer(link, options);
    viewer.run(4000);
    const { moves, frozen } = viewer.run(40_000);
    expect(moves).toEqual([]);
    expect(frozen).toBeLessThanOrEqual(0.05);
  });

  test('outages are no congestion by receiver reports either', () => {
    const viewer = simulateViewer({ loss: 0.02, outageMs: 150 }, { ...options, onlyReports: true });
    expect(viewer.run(40_000).moves).toEqual([]);
  });

  test('a route that gets longer is no congestion, and with loss on it the picture is soon back', () => {
    const viewer = simulateViewer({}, options);
    viewer.run(4000);
    viewer.link.roundTripMs = 280;
    expect(viewer.run(15_000).moves).toEqual([]);
    Object.assign(viewer.link, { roundTripMs: 600, jitterMs: 20, loss: 0.03 });
    const { secondsDown, rendition } = viewer.run(30_000);
    expect([secondsDown <= 8, rendition]).toEqual([true, 0]);
  });

  test.each([
    ['an ordinary queue', {}],
    ['a queue of 3 s', { queueMs: 3000 }],
    ['a queue of 20 ms', { queueMs: 20 }],
    ['a round trip of 400 ms', { roundTripMs: 400 }],
    ['40 ms of jitter', { roundTripMs: 120, jitterMs: 40 }],
    ['reordering', { roundTripMs: 80, jitterMs: 20, reorders: true }],
    ['5% loss', { roundTripMs: 150, loss: 0.05 }],
    ['outages', { loss: 0.02, outageMs: 150 }],
  ])('a cap is met and kept to, and left behind when it goes, with %s', (_, link) => {
    const viewer = simulateViewer(link, options);
    viewer.run(3000);
    viewer.link.rate = 0.3 * fullBitrate;
    expect(viewer.run(5000).rendition).toBeGreaterThanOrEqual(2);
    viewer.run(5000);
    const capped = viewer.run(25_000);
    expect(capped).toMatchObject({ rendition: 2, moves: [] });
    expect(capped.frozen).toBeLessThanOrEqual(0.1);
    expect(capped.medianLatencyMs).toBeLessThan(600);
    viewer.link.rate = 10 * fullBitrate;
    expect(viewer.run(20_000).rendition).toBe(0);
  });

  test('a cap just below the stream is noticed before its queue has grown long', () => {
    const viewer = simulateViewer({ queueMs: 3000 }, options);
    viewer.run(3000);
    viewer.link.rate = 1.02 * fullBitrate;
    const { moves, frozen, medianLatencyMs } = viewer.run(30_000);
    expect([moves, frozen, medianLatencyMs < 100]).toEqual([[1], 0, true]);
  });

  test.each([
    [3, 0.7],
    [1.3, 0.16],
  ])('beside a download, on a link of %d times the stream, it keeps %d of its bitrate or more', (room, share) => {
    const viewer = simulateViewer({ rate: room * fullBitrate, queueMs: 200 }, options);
    viewer.run(3000);
    viewer.startDownload();
    viewer.run(15_000);
    expect(viewer.run(45_000).meanBitrate / fullBitrate).toBeGreaterThanOrEqual(share);
  });

  test("on a trace like a mobile network's, it stays live and uses over half of what there is", () => {
    const viewer = simulateViewer({ roundTripMs: 70, jitterMs: 15, queueMs: 1500 }, options);
    const random = seededRandom(options.seed);
    const usable = [];
    let signal = 0;
    const { meanBitrate, frozen, medianLatencyMs } = viewer.run(90_000, (ms) => {
      if (ms % 500 > 0) return;
      signal = 0.95 * signal + 0.7 * (random() - 0.5);
      viewer.link.rate = 1.3 * fullBitrate * Math.exp(signal);
      usable.push(Math.min(viewer.link.rate, fullBitrate));
    });
    expect(meanBitrate / (usable.reduce((sum, rate) => sum + rate) / usable.length)).toBeGreaterThan(0.5);
    expect(frozen).toBeLessThanOrEqual(0.05);
    expect(medianLatencyMs).toBeLessThan(150);
  });
});

describe('the playout delay', () => {
  test.each([
    ['a LAN', { roundTripMs: 2 }],
    ['a LAN with loss', { roundTripMs: 2, loss: 0.02 }],
    ['a long and clean link', { roundTripMs: 300 }],
  ])('is none on %s', (_, link) => {
    expect(simulateViewer(link).run(20_000).playoutDelayMs).toBe(0);
  });

  test('covers a repair while packets are lost, and then falls to its least step but not to none', () => {
    const viewer = simulateViewer({ roundTripMs: 250, loss: 0.01 });
    expect(viewer.run(10_000).playoutDelayMs).toSatisfy((ms) => ms > 250 && ms < 400);
    viewer.link.loss = 0;
    expect(viewer.run(50_000).playoutDelayMs).toBe(10);
  });

  test('covers jitter', () => {
    expect(
      simulateViewer({ roundTripMs: 200, jitterMs: 60 }, { fullBitrate: 200_000 }).run(10_000).playoutDelayMs,
    ).toSatisfy((ms) => ms >= 90 && ms < 200);
  });
});
