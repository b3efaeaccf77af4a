// The commands that list and save recordings.
import { createWriteStream } from 'node:fs';
import { rename, rm, stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { type Command, InvalidArgumentError } from 'commander';
import type { Pipeglass, Span } from '../../shared/client/index.ts';
import { clipFileName } from '../../shared/clips.ts';
import { messageOf } from '../base/errors.ts';
import { parseRfc3339 } from '../base/rfc3339.ts';
import { parseSeconds } from '../config/quantities.ts';
import { EXIT, fail } from './exit.ts';
import { printTable } from './output.ts';
import { duration, type Flags, remote } from './remote.ts';

const TIME_HELP = `
A time is in RFC 3339, such as 2030-01-31T18:00:00Z; or local, such as "2030-01-31 18:00"; or so long ago, such as 10m.`;
const LOCAL_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?)?$/;

function localTimeIn(text: string): number | undefined {
  const [, day, minute = '00:00', second = ':00'] = LOCAL_TIME.exec(text) ?? [];
  const local = `${day}T${minute}${second}`;
  return parseRfc3339(`${local}Z`) === undefined ? undefined : Date.parse(local);
}

function time(text: string): Date {
  const secondsAgo = parseSeconds(text.replace(/^-| ago$/, ''));
  const date = new Date(secondsAgo ? Date.now() - 1000 * secondsAgo : (parseRfc3339(text) ?? localTimeIn(text) ?? ''));
  if (!Number.isNaN(date.getTime())) return date;
  throw new InvalidArgumentError('expected a time such as 2030-01-31T18:00:00Z, "2030-01-31 18:00" or 10m');
}

function lengthOf({ start, end }: Span): string {
  const seconds = Math.round((Date.parse(end) - Date.parse(start)) / 1000);
  const twoDigits = (count: number) => String(count % 60).padStart(2, '0');
  return `${Math.floor(seconds / 3600)}:${twoDigits(Math.floor(seconds / 60))}:${twoDigits(seconds)}`;
}

async function recordings(api: Pipeglass, { from, to }: { from?: Date; to?: Date }, sourceId: string) {
  const ids = sourceId ? [sourceId] : new Set((await api.recordings.sources()).map(({ id }) => id));
  const spans: (Span & { source: string })[] = [];
  for (const source of ids) {
    for (const span of await api.recordings.spans(source, { from, to })) spans.push({ source, ...span });
  }
  const print = () =>
    printTable(spans, {
      SOURCE: ({ source }) => source,
      START: ({ start }) => start,
      END: ({ end }) => end,
      LENGTH: lengthOf,
    });
  return { json: { spans }, print };
}

/** A download that breaks off leaves no half of a clip under the name of a whole one. */
async function save(body: AsyncIterable<Uint8Array>, file: string): Promise<void> {
  // A device or a pipe, such as /dev/null, must not be replaced.
  const isSpecial = (await stat(file).catch(() => undefined))?.isFile() === false;
  if (isSpecial) return pipeline(body, createWriteStream(file));
  const partial = `${file}.part`;
  try {
    await pipeline(body, createWriteStream(partial));
    await rename(partial, file);
  } finally {
    await rm(partial, { force: true });
  }
}

async function clip(api: Pipeglass, flags: Flags & { start: Date; duration: number; output?: string }, id: string) {
  const { start, output: file = clipFileName(encodeURIComponent(id), start.getTime()) } = flags;
  if (file === '-' && (flags.json || process.stdout.isTTY))
    fail('--output - writes the clip to standard output: redirect that, without --json', EXIT.usage);
  const response = await api.recordings.clip(id, start, flags.duration);
  const body = response.body as AsyncIterable<Uint8Array>;
  await (file === '-' ? pipeline(body, process.stdout, { end: false }) : save(body, file)).catch((cause) => {
    throw new Error(`the clip could not be saved (${messageOf(cause)})`, { cause });
  });
  const bytes = Number(response.headers.get('content-length'));
  return { json: { file, bytes }, print: () => file === '-' || console.log(file) };
}

export function addRecordingCommands(program: Command): void {
  remote(
    program
      .command('recordings [source]')
      .description('list the stretches of time that were recorded')
      .option('--from <time>', 'leave out what is earlier', time)
      .option('--to <time>', 'leave out what is later', time)
      .addHelpText('after', TIME_HELP),
    recordings,
  );
  remote(
    program
      .command('clip <source>')
      .description('save a stretch of the recordings as an MP4')
      .requiredOption('--start <time>', 'where it begins', time)
      .option('--duration <time>', 'such as 90s or 10m', duration, 60)
      .option('-o, --output <file>', '- is standard output (default: SOURCE_START.mp4)')
      .addHelpText('after', TIME_HELP),
    clip,
  );
}
