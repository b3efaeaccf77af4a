import { readFileSync } from 'node:fs';
import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import { messageOf } from '../errors.ts';
import { ALL_SETTINGS, type Given, keyOf, type SettingName } from './settings.ts';

/** Windows editors save UTF-16, or UTF-8 with a byte-order mark. The first character of a config file is ASCII. */
function decode(bytes: Buffer): string {
  const [first, second] = bytes;
  const encoding = first === 0xff || second === 0 ? 'utf-16le' : first === 0xfe || first === 0 ? 'utf-16be' : 'utf-8';
  return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');
}

function readText(path: string): string {
  try {
    return decode(readFileSync(path));
  } catch (cause) {
    throw new Error(`cannot read ${path} (${messageOf(cause)}): give --config a YAML or JSON file in UTF-8`, { cause });
  }
}

/** `rtc-port`, `rtc_port` and `rtcPort` are the same key. */
const normalise = (key: string) => key.replace(/[-_]/g, '').toLowerCase();

/** The settings in a YAML or JSON file, as text, so that they are parsed exactly as flags are. */
export function readConfigFile(path: string): Partial<Record<SettingName, Given>> {
  const lineCounter = new LineCounter();
  const { contents, errors } = parseDocument(readText(path), { lineCounter, prettyErrors: false });
  const at = (offset = 0) => `${path} line ${lineCounter.linePos(offset).line}`;
  if (errors[0]) throw new Error(`${at(errors[0].pos[0])} is not valid YAML or JSON: ${errors[0].message}`);
  if (contents === null || (isScalar(contents) && contents.value === null)) return {};
  if (!isMap(contents)) throw new Error(`${at(contents.range[0])}: expected lines of the form key: value`);

  const given: Partial<Record<SettingName, Given>> = {};
  for (const { key, value } of contents.items) {
    const place = at(isNode(key) ? key.range[0] : 0);
    const [name] = ALL_SETTINGS.find(([known]) => normalise(known) === normalise(String(key))) ?? [];
    if (!name) {
      const keys = ALL_SETTINGS.map(([known]) => keyOf(known)).join(', ');
      throw new Error(`${place}: unknown key ${JSON.stringify(String(key))}; the keys are ${keys}`);
    }
    const origin = `${keyOf(name)} in ${place}`;
    if (given[name]) throw new Error(`${origin} is set twice: remove one`);
    const texts = (isSeq(value) ? value.items : [value]).flatMap((item) => {
      if (item !== null && !isScalar(item)) throw new Error(`${origin}: expected a plain value`);
      return item === null || item.value === null ? [] : [(item.source ?? String(item.value)).trim()];
    });
    if (texts.length > 0) given[name] = { texts, origin };
  }
  return given;
}
