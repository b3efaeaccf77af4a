import { onTestFinished, vi } from 'vitest';

/** Until the test ends, only `vi.advanceTimersByTime` moves `performance.now()`. Timers stay real. */
export function useManualTime() {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => vi.useRealTimers());
}

/** A clock that stands still until it is moved. */
export function manualClock() {
  let now = 0;
  const timers = new Set();
  const settle = () => new Promise(setImmediate);
  return {
    nowMs: () => now,
    after(delayMs, action) {
      const timer = { dueMs: now + delayMs, action };
      timers.add(timer);
      return { close: () => timers.delete(timer) };
    },
    /** Fires the timers on the way, each after the promises of the one before have settled. */
    async advance(ms) {
      const end = now + ms;
      for (await settle(); ; await settle()) {
        const [next] = [...timers].filter(({ dueMs }) => dueMs <= end).sort((a, b) => a.dueMs - b.dueMs);
        if (!next) break;
        now = next.dueMs;
        timers.delete(next);
        next.action();
      }
      now = end;
    },
  };
}
