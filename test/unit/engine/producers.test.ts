import { expect, test, vi } from 'vitest';
import { FrameScheduler } from '../../../server/engine/producers/frame-scheduler.ts';
import { closeAfterTest } from '../../support/processes.ts';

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

test('a picture that had to wait for its turn does not make the later ones wait', () => {
  vi.useFakeTimers();
  closeAfterTest({ close: () => vi.useRealTimers() });
  const send = vi.fn();
  const scheduler = new FrameScheduler(25, send);
  scheduler.setRunning(true);
  for (const gapMs of [100, 5, 5, ...Array(20).fill(40)]) {
    vi.advanceTimersByTime(gapMs);
    scheduler.onPicture();
  }
  send.mockClear();
  vi.advanceTimersByTime(1);
  expect(send).toHaveBeenCalledOnce();
});
