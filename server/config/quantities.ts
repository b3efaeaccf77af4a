// Lengths of time and sizes, as people write them.

const SECONDS_IN: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };
const SIZE_PREFIXES = 'KMGT';
/** A smaller number with no unit was surely meant to have one. */
const LEAST_BARE_BYTES = 100_000;

/** Reads a time such as `90s`, `1.5h` or `7d`. Returns undefined for any other text, and for a time of 0. */
export function parseSeconds(text: string): number | undefined {
  const [, amount, unit = ''] = text.match(/^(\d+(?:\.\d+)?) ?([smhdw])$/) ?? [];
  return Number(amount) * (SECONDS_IN[unit] ?? 0) || undefined;
}

/** Reads a size such as `500M`, `10 GB` or `2TiB`. With an `i`, a unit counts by 1024, and else by 1000. */
export function parseBytes(text: string): number | undefined {
  if (/^\d+$/.test(text)) return Number(text) >= LEAST_BARE_BYTES ? Number(text) : undefined;
  const [, amount, prefix = '', binary] = text.match(/^(\d+(?:\.\d+)?) ?([KMGT])(i)?B?$/i) ?? [];
  const unit = (binary ? 1024 : 1000) ** (SIZE_PREFIXES.indexOf(prefix.toUpperCase()) + 1);
  return Math.round(Number(amount) * unit) || undefined;
}

/** Words a size, such as `1.5 GB`. */
export function bytesText(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), SIZE_PREFIXES.length);
  return `${+(bytes / 1000 ** power).toFixed(1)} ${SIZE_PREFIXES[power - 1]?.replace('K', 'k') ?? ''}B`;
}
