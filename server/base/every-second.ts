const listeners = new Set<() => void>();
let timer: NodeJS.Timeout | undefined;

/** Calls first within a second. All callers share one timer, because waking for each viewer costs more than its work. */
export function everySecond(onBeat: () => void): { close(): void } {
  const listener = () => onBeat(); // two callers may pass the same function
  listeners.add(listener);
  timer ??= setInterval(() => {
    for (const each of listeners) each();
  }, 1000);
  return {
    close() {
      listeners.delete(listener);
      if (listeners.size > 0) return;
      clearInterval(timer);
      timer = undefined;
    },
  };
}
