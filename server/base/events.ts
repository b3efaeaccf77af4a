import type { EventEmitter } from 'node:events';

/** Resolves with true as soon as `holds()` does, or with false after `timeoutMs`. It looks now, and at each event. */
export function waitUntil(
  emitter: Pick<EventEmitter, 'on' | 'off'>,
  events: readonly string[],
  holds: () => boolean,
  timeoutMs: number,
): Promise<boolean> {
  return new Promise((resolve) => {
    function finish(outcome: boolean): void {
      clearTimeout(timer);
      for (const event of events) emitter.off(event, check);
      resolve(outcome);
    }
    function check(): void {
      if (holds()) finish(true);
    }
    const timer = setTimeout(finish, timeoutMs, false).unref();
    for (const event of events) emitter.on(event, check);
    check();
  });
}
