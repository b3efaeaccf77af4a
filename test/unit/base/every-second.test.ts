import { expect, onTestFinished, test, vi } from 'vitest';
import { systemClock } from '../../../server/base/clock.ts';
import { everySecond } from '../../../server/base/every-second.ts';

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
