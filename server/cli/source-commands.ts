// The commands that read and change one source's settings.
import type { Command } from 'commander';
import { ApiError, type Pipeglass, type Source } from '../../shared/client/index.ts';
import { SourceChanges } from '../../shared/sources.ts';
import { suggest } from '../base/suggest.ts';
import { keyOf } from '../config/settings.ts';
import { EXIT, fail } from './exit.ts';
import { printTable } from './output.ts';
import { remote } from './remote.ts';

type Key = keyof SourceChanges;

const KEYS = Object.keys(SourceChanges.properties) as Key[];
/** Any other value is JSON. */
const TEXTS: Key[] = ['label', 'audio', 'flip'];

const SET_HELP = `
The keys are ${KEYS.map(keyOf).join(', ')}.
Lists and objects are JSON. An empty value restores the default. For example:
  pipeglass source set demo-camera label='Front door' rotate=90 keep-on=true 'overlay={"text":"{time}"}' bitrate=`;

function changeIn(pair: string): [Key, unknown] {
  const [, name = '', text = ''] =
    pair.match(/^([^=]*)=(.*)$/s) ?? fail(`${JSON.stringify(pair)} is no KEY=VALUE`, EXIT.usage);
  const key = KEYS.find((each) => keyOf(each) === keyOf(name).replaceAll('_', '-'));
  if (!key) {
    const meant = suggest(keyOf(name), KEYS.map(keyOf));
    const hint = meant ? `did you mean ${meant}?` : `the keys are ${KEYS.map(keyOf).join(', ')}`;
    fail(`a source has no setting ${JSON.stringify(name)}; ${hint}`, EXIT.usage);
  }
  if (text === '' || text === 'null') return [key, null];
  try {
    return [key, TEXTS.includes(key) ? text : JSON.parse(text)];
  } catch {
    fail(`${name} is ${JSON.stringify(text)}: expected a number, true, false or JSON`, EXIT.usage);
  }
}

function settingsOf(source: Source) {
  const chosen = { ...source, mode: source.chosenMode, audio: source.chosenAudio };
  const print = () =>
    printTable(KEYS, {
      KEY: keyOf,
      FROM: (key) => {
        if (source.declared?.includes(key)) return 'config file';
        return chosen[key] === null ? 'default' : 'state folder';
      },
      VALUE: (key) => (chosen[key] === null ? '-' : JSON.stringify(chosen[key])),
    });
  return { json: source, print };
}

/** Elsewhere a 409 means that the source is offline, and has that exit code. Here the command has just failed. */
function failOnConflict(error: unknown): never {
  if (error instanceof ApiError && error.status === 409) fail(error.message, EXIT.failure);
  throw error;
}

const get = async (api: Pipeglass, _: unknown, id: string) => settingsOf(await api.sources.get(id));

const set = async (api: Pipeglass, _: unknown, id: string, ...pairs: string[]) =>
  settingsOf(await api.sources.change(id, Object.fromEntries(pairs.map(changeIn))).catch(failOnConflict));

async function forget(api: Pipeglass, _: unknown, id: string) {
  await api.sources.forget(id).catch(failOnConflict);
  return { json: { forgotten: id }, print: () => console.log(`Forgot ${id}.`) };
}

export function addSourceCommands(program: Command): void {
  const source = program.command('source').description("read or change a source's settings");
  remote(source.command('get <source>').description('print its settings, and where each comes from'), get);
  remote(
    source.command('set <source> <key=value...>').description('change its settings').addHelpText('after', SET_HELP),
    set,
  );
  remote(source.command('forget <source>').description('forget a source that is offline, with its settings'), forget);
}
