/** Returns the microseconds on CLOCK_MONOTONIC, the clock that PipeWire and all of our threads share. */
export const nowUs = (): number => Number(process.hrtime.bigint() / 1000n);

/** Returns what to add to a time on that clock to get microseconds since 1970. It changes when the wall clock is set. */
export const wallOffsetUs = (): number => Date.now() * 1000 - nowUs();

const MIN_STEP_US = 1000;

/**
 * Returns `timeUs`, or a time just after `previousUs` if it is not later. Receivers take equal timestamps for one
 * frame.
 */
export const timeAfter = (previousUs: number, timeUs: number): number => Math.max(timeUs, previousUs + MIN_STEP_US);

export interface Timer {
  close(): void;
}

/** Code that waits or times out takes a Clock, so that a test can move time on without waiting. */
export interface Clock {
  /** Returns the time on a monotonic clock. */
  nowMs(): number;
  after(delayMs: number, action: () => void): Timer;
}

export const systemClock: Clock = {
  nowMs: () => performance.now(),
  after(delayMs, action) {
    const timeout = setTimeout(action, delayMs);
    return { close: () => clearTimeout(timeout) };
  },
};

/** Calls `action` every `intervalMs`, until the timer is closed. */
export function repeat(clock: Clock, intervalMs: number, action: () => void): Timer {
  function tick(): void {
    timer = clock.after(intervalMs, tick);
    action();
  }
  let timer = clock.after(intervalMs, tick);
  return { close: () => timer.close() };
}
