// Reads the nodes of a parsed config file. Every error names the key and its line.
import { isMap, isScalar, isSeq } from 'yaml';
import { suggest } from '../base/suggest.ts';
import { keyOf } from './settings.ts';

/** Returns the file and the line of a YAML node, for an error message. */
export type Locate = (node: unknown) => string;

/** `rtc-port`, `rtc_port` and `rtcPort` are the same key. */
const normalise = (key: string) => key.replace(/[-_]/g, '').toLowerCase();

export const isEmpty = (node: unknown): boolean => node === null || (isScalar(node) && node.value === null);

/** One value counts as a list of one. */
export const itemsOf = (node: unknown): unknown[] =>
  (isSeq(node) ? node.items : [node]).filter((item) => !isEmpty(item));

export function entriesOf<Name extends string>(map: unknown, names: readonly Name[], at: Locate) {
  if (!isMap(map)) throw new Error(`${at(map)}: expected lines of the form key: value`);
  const entries = new Map<Name, { value: unknown; origin: string }>();
  for (const { key, value } of map.items) {
    const name = names.find((known) => normalise(known) === normalise(String(key)));
    if (!name) {
      const meant = suggest(keyOf(String(key)).replaceAll('_', '-'), names.map(keyOf));
      const hint = meant ? `did you mean ${meant}?` : `the keys are ${names.map(keyOf).join(', ')}`;
      throw new Error(`${at(key)}: unknown key ${JSON.stringify(String(key))}; ${hint}`);
    }
    const origin = `${keyOf(name)} in ${at(key)}`;
    if (entries.has(name)) throw new Error(`${origin} is set twice: remove one`);
    if (!isEmpty(value)) entries.set(name, { value, origin });
  }
  return entries;
}

export function textOf(node: unknown, origin: string): string {
  if (!isScalar(node)) throw new Error(`${origin}: expected a plain value`);
  return (node.source ?? String(node.value)).trim();
}
