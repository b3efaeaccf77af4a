// Reads the times in a query.
import { Refusal } from '../../base/errors.ts';
import { parseRfc3339 } from '../../base/rfc3339.ts';
import type { Stretch } from '../../recordings/library.ts';

const EXAMPLE_TIME = '2030-01-31T18:00:00Z';

export function timeIn(name: string, text: string): number {
  const timeMs = parseRfc3339(text);
  if (timeMs !== undefined) return timeMs;
  throw new Refusal(
    'invalid',
    `${name} is ${JSON.stringify(text)}: expected a time in RFC 3339, such as ${EXAMPLE_TIME}`,
  );
}

export function stretchIn({ from, to }: { from?: string; to?: string }): Stretch {
  const fromMs = from === undefined ? Number.NEGATIVE_INFINITY : timeIn('from', from);
  const toMs = to === undefined ? Number.POSITIVE_INFINITY : timeIn('to', to);
  if (toMs <= fromMs) throw new Refusal('invalid', 'to must be later than from');
  return { fromMs, toMs };
}
