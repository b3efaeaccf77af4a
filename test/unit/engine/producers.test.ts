import { expect, test, vi } from 'vitest';
import { FrameScheduler } from '../../../server/engine/producers/frame-scheduler.ts';
import { PlayoutBuffer } from '../../../server/engine/producers/playout-buffer.ts';
import { closeAfterTest } from '../../support/processes.ts';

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
