// The commands that call the REST API of a running gateway.
import { writeFileSync } from 'node:fs';
import { extname } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Pipeglass, Scope, Source } from '../../shared/client/index.ts';
import { SCOPES } from '../../shared/scopes.ts';
import { EXIT, fail } from './exit.ts';
import { printTable } from './output.ts';
import { duration, type Flags, remote } from './remote.ts';

const IMAGE_FORMATS = ['jpg', 'png', 'webp'] as const;

function count(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('expected a whole number above 0');
}

/** Adds the items of a comma-separated list to those of earlier uses of the flag, each once. */
function list(text: string, earlier: string[] = []): string[] {
  const items = text.split(',').map((item) => item.trim());
  return [...new Set([...earlier, ...items.filter(Boolean)])];
}

function stateOf({ online, error, capturing, recording }: Source): string {
  if (!online) return 'offline';
  if (error) return 'failing';
  if (recording) return 'recording';
  return capturing ? 'capturing' : 'ready';
}

async function sources(api: Pipeglass) {
  const all = await api.sources.list();
  const print = () =>
    printTable(all, {
      ID: ({ id }) => id,
      KIND: ({ kind }) => kind,
      STATE: stateOf,
      VIEWERS: ({ viewers }) => viewers,
      MODE: ({ mode }) => (mode ? `${mode.width}x${mode.height}@${+mode.fps.toFixed(2)} ${mode.format}` : '-'),
      NAME: ({ name }) => name,
    });
  return { json: { sources: all }, print };
}

async function snapshot(
  api: Pipeglass,
  flags: Flags & { output?: string; format?: string; width?: number },
  id: string,
) {
  const { output: file = `${encodeURIComponent(id)}.${flags.format ?? 'jpg'}`, width } = flags;
  const ending = flags.format ?? (extname(file).slice(1).toLowerCase().replace('jpeg', 'jpg') || 'jpg');
  const format = IMAGE_FORMATS.find((each) => each === ending);
  if (!format) fail(`--output ends in .${ending}: expected one of ${IMAGE_FORMATS.join(', ')}`, EXIT.usage);
  if (file === '-' && (flags.json || process.stdout.isTTY))
    fail('--output - writes the picture to standard output: redirect that, without --json', EXIT.usage);
  const bytes = Buffer.from(await (await api.sources.snapshot(id, { format, width })).arrayBuffer());
  if (file === '-') await new Promise((resolve) => process.stdout.write(bytes, resolve));
  else writeFileSync(file, bytes);
  return { json: { file, format, bytes: bytes.length }, print: () => file === '-' || console.log(file) };
}

async function share(
  api: Pipeglass,
  { name, sound, expires, maxViewers }: { name?: string; sound?: boolean; expires?: number; maxViewers?: number },
  source: string,
) {
  const made = await api.tokens.share({ source, name, sound, expiresIn: expires, maxViewers });
  return { json: made, print: () => console.log(made.url) };
}

async function createToken(
  api: Pipeglass,
  flags: { scope: Scope[]; source?: string[]; expires?: number; maxViewers?: number },
  name: string,
) {
  const made = await api.tokens.create({
    name,
    scopes: flags.scope,
    sources: flags.source,
    expiresIn: flags.expires,
    maxViewers: flags.maxViewers,
  });
  return { json: made, print: () => console.log(made.token) };
}

async function listTokens(api: Pipeglass) {
  const tokens = await api.tokens.list();
  const print = () =>
    printTable(tokens, {
      ID: ({ id }) => id,
      SCOPES: ({ scopes }) => scopes.join(),
      SOURCES: (token) => token.sources?.join() ?? 'all',
      EXPIRES: ({ expiresAt }) => expiresAt ?? 'never',
      VIEWERS: ({ maxViewers }) => maxViewers ?? 'any',
      NAME: ({ name }) => name,
    });
  return { json: { tokens }, print };
}

async function revokeToken(api: Pipeglass, _: unknown, id: string) {
  await api.tokens.revoke(id);
  return { json: { revoked: id }, print: () => console.log(`Revoked ${id}.`) };
}

async function health(api: Pipeglass) {
  return { json: await (await api.request('../../readyz')).json(), print: () => console.log('ready') };
}

export function addApiCommands(program: Command, token: Command): void {
  remote(program.command('sources').description('list the cameras, screens and sounds'), sources);
  remote(
    program
      .command('snapshot <source>')
      .description('save one picture')
      .option('-o, --output <file>', 'its ending picks the format; - is standard output (default: SOURCE.jpg)')
      .addOption(new Option('--format <format>', 'whatever the ending').choices(IMAGE_FORMATS))
      .option('--width <pixels>', 'scale it', count),
    snapshot,
  );
  remote(
    program
      .command('share <source>')
      .description('print a link that plays one source and nothing else')
      .option('--expires <time>', 'such as 30m, 12h or 7d (default: 1d)', duration)
      .option('--max-viewers <count>', 'the most live streams at once', count)
      .option('--sound', 'with its paired sound')
      .option('--name <name>', 'who gets it'),
    share,
  );
  remote(program.command('health').description('succeed if the gateway is up and connected to PipeWire'), health, {
    needsToken: false,
  });
  remote(
    token
      .command('create <name>')
      .description('make a token and print its secret, which is shown only now')
      .requiredOption('--scope <scopes>', `any of ${SCOPES.join(', ')}; repeatable`, list)
      .option('--max-viewers <count>', 'the most live streams at once', count)
      .option('--source <ids>', 'only these sources; repeatable', list)
      .option('--expires <time>', 'such as 30m, 12h or 7d (default: never)', duration),
    createToken,
  );
  remote(token.command('list').description('list the tokens and share links'), listTokens);
  remote(token.command('revoke <id>').description('revoke a token or a share link, and end its streams'), revokeToken);
}
