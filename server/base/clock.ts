/** Microseconds on CLOCK_MONOTONIC, the clock that PipeWire and every thread here share. */
export const nowUs = (): number => Number(process.hrtime.bigint() / 1000n);

const MIN_STEP_US = 1000;

/** `timeUs`, or just after `previousUs` if it is not later: receivers take equal timestamps for one frame. */
export const timeAfter = (previousUs: number, timeUs: number): number => Math.max(timeUs, previousUs + MIN_STEP_US);

export interface Timer {
  close(): void;
}

/** Whatever waits or times out takes one of these, so that a test can move time on without waiting. */
export interface Clock {
  /** Monotonic. */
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
