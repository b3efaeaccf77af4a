// The timeline's days and times. They are the browser's local ones, so a day can have 23 or 25 hours.
import type { Span } from '../../shared/client/index.ts';

export interface Stretch {
  readonly fromMs: number;
  readonly toMs: number;
}

export const stretchOf = ({ start, end }: Span): Stretch => ({ fromMs: Date.parse(start), toMs: Date.parse(end) });

export const holds = ({ fromMs, toMs }: Stretch, timeMs: number): boolean => fromMs <= timeMs && timeMs < toMs;

/** Returns the day that has this time, or one that is so many days later. */
export function dayAround(timeMs: number, daysLater = 0): Stretch {
  const time = new Date(timeMs);
  const midnight = (days: number) => new Date(time.getFullYear(), time.getMonth(), time.getDate() + days).getTime();
  return { fromMs: midnight(daysLater), toMs: midnight(daysLater + 1) };
}

/** Returns so much of a day, with that time as near to its middle as can be. */
export function windowAround(day: Stretch, timeMs: number, lengthMs: number): Stretch {
  const length = Math.min(lengthMs, day.toMs - day.fromMs);
  const fromMs = Math.min(Math.max(timeMs - length / 2, day.fromMs), day.toMs - length);
  return { fromMs, toMs: fromMs + length };
}

// The Swedish way of writing is the one that date and time inputs take.
export const dayValue = (timeMs: number): string => new Date(timeMs).toLocaleDateString('sv');
export const clockValue = (timeMs: number): string => new Date(timeMs).toLocaleTimeString('sv');

export const clockText = (timeMs: number, timeStyle: 'short' | 'medium' = 'medium'): string =>
  new Date(timeMs).toLocaleTimeString(undefined, { timeStyle });

export function lengthText(lengthMs: number): string {
  const seconds = Math.round(lengthMs / 1000);
  if (seconds < 60) return `${seconds} s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min${seconds % 60 ? ` ${seconds % 60} s` : ''}`;
  const minutes = Math.round(seconds / 60);
  return `${Math.floor(minutes / 60)} h${minutes % 60 ? ` ${minutes % 60} min` : ''}`;
}
