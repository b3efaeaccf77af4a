// The Range header of RFC 9110. Several ranges at once are answered with the whole file, as the RFC allows.

/** With no `first`, `last` counts the bytes at the end. */
export interface WantedRange {
  readonly first: number | undefined;
  readonly last: number | undefined;
}

/** Returns undefined for a header that is missing or malformed, which asks for the whole file. */
export function parseRange(header: string | undefined): WantedRange | undefined {
  const [, firstText, lastText] = header?.match(/^bytes=\s*(\d*)-(\d*)\s*$/i) ?? [];
  const first = firstText ? Number(firstText) : undefined;
  const last = lastText ? Number(lastText) : undefined;
  const isBackwards = first !== undefined && last !== undefined && last < first;
  return (firstText || lastText) && !isBackwards ? { first, last } : undefined;
}

/** Returns the bytes from `start` up to `end`, or undefined if the file has none of the range. */
export function fitRange({ first, last }: WantedRange, length: number): { start: number; end: number } | undefined {
  const start = first ?? Math.max(length - (last ?? 0), 0);
  const end = first === undefined || last === undefined ? length : Math.min(last + 1, length);
  return start < end ? { start, end } : undefined;
}
