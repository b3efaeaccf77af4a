import { readFileSync } from 'node:fs';

import { isNode, LineCounter, parseDocument } from 'yaml';
import type { NewRelay } from '../../shared/relays.ts';
import { messageOf } from '../base/errors.ts';
import { sourcesIn } from './declared-sources.ts';
import { tokensIn } from './declared-tokens.ts';
import { identityIn } from './identity.ts';
import { ALL_SETTINGS, type Config, type Given, type SettingName } from './settings.ts';
import { assertEndpoint } from './whip-endpoint.ts';
import { entriesOf, isEmpty, itemsOf, type Locate, textOf } from './yaml-nodes.ts';

/**
 * Decodes a config file. Windows editors save UTF-16, or UTF-8 with a byte-order mark. A file begins with such a mark
 * or with an ASCII character, so two bytes tell which it is.
 */
function encodingOf([first, second]: Buffer): string {
  if (first === 0xff || second === 0) return 'utf-16le';
  return first === 0xfe || first === 0 ? 'utf-16be' : 'utf-8';
}

const decode = (bytes: Buffer) =>
  new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');

export function readConfigText(path: string): string {
  try {
    return decode(readFileSync(path));
  } catch (cause) {
    throw new Error(`cannot read ${path} (${messageOf(cause)}): give --config a YAML or JSON file in UTF-8`, { cause });
  }
}

const KEYS = [...ALL_SETTINGS.map(([name]) => name), ...(['relays', 'identity', 'tokens', 'sources'] as const)];
const RELAY_KEYS = ['name', 'source', 'audio', 'url', 'token'] as const;

function relayIn(map: unknown, at: Locate): NewRelay {
  const texts = [...entriesOf(map, RELAY_KEYS, at)].map(([name, { value, origin }]) => [name, textOf(value, origin)]);
  const { source, url, ...others }: Partial<NewRelay> = Object.fromEntries(texts.filter(([, text]) => text));
  try {
    if (!source || !url) throw new Error('it needs a source and a url');
    assertEndpoint({ url, ...others });
    return { source, url, ...others };
  } catch (cause) {
    throw new Error(`the relay in ${at(map)}: ${messageOf(cause)}`, { cause });
  }
}

export interface ConfigFile extends Pick<Config, 'relays' | 'identity' | 'tokens' | 'sources'> {
  /** The values are kept as text, so that they are parsed exactly as flags are. */
  settings: Partial<Record<SettingName, Given>>;
}

export const emptyConfigFile = (): ConfigFile => ({ settings: {}, relays: [], tokens: [], sources: [] });

/** Parses YAML or JSON. `path` names the file in errors, and the secrets' files are found from it. */
export function parseConfigFile(text: string, path: string): ConfigFile {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, prettyErrors: false });
  const { contents, errors } = document;
  const lineAt = (offset = 0) => `${path} line ${lineCounter.linePos(offset).line}`;
  const at: Locate = (node) => lineAt(isNode(node) ? node.range?.[0] : 0);
  if (errors[0]) throw new Error(`${lineAt(errors[0].pos[0])} is not valid YAML or JSON: ${errors[0].message}`);

  const file = emptyConfigFile();
  for (const [name, { value, origin }] of isEmpty(contents) ? [] : entriesOf(contents, KEYS, at)) {
    const items = itemsOf(value);
    if (name === 'relays') file.relays = items.map((item) => relayIn(item, at));
    else if (name === 'identity') file.identity = identityIn(value, at);
    else if (name === 'tokens') file.tokens = tokensIn(value, at, path);
    else if (name === 'sources') file.sources = sourcesIn(value, at, document);
    else if (items.length > 0) file.settings[name] = { texts: items.map((item) => textOf(item, origin)), origin };
  }
  return file;
}
