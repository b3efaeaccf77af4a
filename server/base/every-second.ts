import { type Clock, repeat, type Timer } from './clock.ts';

export const TICK_MS = 1000;

interface SharedTimer {
  readonly listeners: Set<() => void>;
  readonly timer: Timer;
}

const timers = new WeakMap<Clock, SharedTimer>();

function startTimer(clock: Clock): SharedTimer {
  const listeners = new Set<() => void>();
  const timer = repeat(clock, TICK_MS, () => {
    for (const listener of listeners) listener();
  });
  return { listeners, timer };
}

/**
 * Calls `action` once a second, first within a second. All callers on one clock share a timer, because waking up for
 * each viewer would cost more than the work itself.
 */
export function everySecond(clock: Clock, action: () => void): Timer {
  const shared = timers.get(clock) ?? startTimer(clock);
  timers.set(clock, shared);
  // Two callers may pass the same function, so each gets a wrapper of its own.
  const listener = () => action();
  shared.listeners.add(listener);
  return {
    close() {
      if (!shared.listeners.delete(listener) || shared.listeners.size > 0) return;
      shared.timer.close();
      timers.delete(clock);
    },
  };
}
