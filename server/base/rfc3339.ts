/** A space also stands for the plus of an offset, which a query string turns into one unless it is escaped. */
const TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d):(\d\d)(\.\d+)?(Z|[-+ ]\d\d:\d\d)$/i;

/** Returns the milliseconds since 1970, or undefined if the text is not a time in RFC 3339 that exists. */
export function parseRfc3339(text: string): number | undefined {
  const [, day, minute, second, fraction = '', zone = ''] = TIME.exec(text) ?? [];
  const inUtcMs = Date.parse(`${day}T${minute}Z`);
  // JavaScript would read the 30th of February as a day in March.
  const exists = !Number.isNaN(inUtcMs) && new Date(inUtcMs).toISOString().startsWith(`${day}T${minute}`);
  // The 60th second is a leap second.
  if (!exists || Number(second) > 60) return undefined;
  const timeMs = Date.parse(`${day}T${minute}${zone.toUpperCase().replace(' ', '+')}`);
  return Number.isNaN(timeMs) ? undefined : timeMs + Math.round(1000 * Number(second + fraction));
}
