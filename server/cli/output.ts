import { printable } from '../base/printable.ts';
import type { Report } from '../doctor/doctor.ts';

/**
 * Prints a value for `--json`. Characters that JSON leaves as they are could still move a terminal's cursor, so they
 * are escaped.
 */
export const printJson = (value: unknown): void =>
  console.log(JSON.stringify(value, null, 2).split('\n').map(printable).join('\n'));

export function printTable<Row>(rows: readonly Row[], columns: Record<string, (row: Row) => string | number>): void {
  const lines = [
    Object.keys(columns),
    ...rows.map((row) => Object.values(columns).map((cell) => printable(String(cell(row))))),
  ];
  const widthOf = (column: number) => Math.max(...lines.map((line) => line[column]?.length ?? 0));
  const widths = Object.keys(columns).map((_, column) => widthOf(column));
  for (const line of lines)
    console.log(
      line
        .map((text, column) => text.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    );
}

export function printFindings({ findings }: Report): void {
  for (const { level, check, message, fix } of findings) {
    console.log(`${level.padEnd(8)} ${check.padEnd(10)} ${printable(message)}`);
    if (fix) console.log(`${' '.repeat(20)}fix: ${printable(fix)}`);
  }
}
