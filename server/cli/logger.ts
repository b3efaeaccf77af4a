import { destination, type Logger, pino } from 'pino';
import { printable } from '../base/printable.ts';
import type { Config } from '../config/settings.ts';
import { RepeatFolder } from './repeats.ts';

/**
 * Escapes control characters in a log value, which may come from any program on the box. A stack keeps its line breaks.
 */
const harmless = (key: string, value: unknown) =>
  typeof value === 'string' ? (key === 'stack' ? value.split('\n') : [value]).map(printable).join('\n') : value;

/** Logs go to stderr: readable on a terminal, JSON anywhere else. */
export async function createLogger(level: Config['logLevel']): Promise<Logger> {
  const stderr = destination({ dest: 2, sync: true });
  // JSON escapes only some of the characters that a terminal obeys, and JSON logs are often read on a terminal too.
  let format = (line: string) => `${printable(line)}\n`;
  if (process.stderr.isTTY) {
    const pretty = (await import('pino-pretty')).prettyFactory({ singleLine: true });
    format = (line) => pretty(JSON.parse(line, harmless));
  }
  const folder = new RepeatFolder((record) => stderr.write(format(JSON.stringify(record))));
  process.prependListener('exit', () => folder.close());
  return pino({ level, base: null }, { write: (line) => folder.add(JSON.parse(line)) });
}
