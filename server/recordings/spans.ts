import type { Span } from '../../shared/recordings.ts';
import type { Stretch } from './library.ts';
import { endOf, type Recording } from './names.ts';

/** Files that follow each other can be this far apart by rounding. */
const ROUNDING_MS = 2;

export const timeText = (timeMs: number): string => new Date(timeMs).toISOString();

/** Joins files into the unbroken stretches, and cuts those to the stretch that was asked for. */
export function spansOf(recordings: readonly Recording[], { fromMs, toMs }: Stretch): Span[] {
  const spans: { startMs: number; endMs: number }[] = [];
  for (const recording of recordings.toSorted((a, b) => a.startMs - b.startMs)) {
    const last = spans.at(-1);
    if (last && recording.startMs <= last.endMs + ROUNDING_MS) last.endMs = Math.max(last.endMs, endOf(recording));
    else spans.push({ startMs: recording.startMs, endMs: endOf(recording) });
  }
  return spans.map(({ startMs, endMs }) => ({
    start: timeText(Math.max(startMs, fromMs)),
    end: timeText(Math.min(endMs, toMs)),
  }));
}
