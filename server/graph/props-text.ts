// Finds changes to the strings in a node's Props. They name devices to open, files to record into and plugins to load.
import { isDeepStrictEqual } from 'node:util';
import type { Pod } from '../pipewire/pod.ts';
import { OBJECT } from '../pipewire/spa.ts';

const hasText = ({ type, value }: Pod): boolean =>
  ['String', 'Bytes', 'Bitmap'].includes(type) ||
  (type === 'Struct' && value.some(hasText)) ||
  (type === 'Object' && value.properties.some((property) => hasText(property.value)));

/**
 * Returns each value that holds text, with its key. A struct alternates keys and values, and a route has Props inside
 * it.
 */
function textsIn(source: Pod): [key: unknown, value: Pod][] {
  if (source.type !== 'Object') return [];
  const { objectType, properties } = source.value;
  if (objectType !== OBJECT.Props) return properties.flatMap(({ value }) => textsIn(value));
  const pairs = properties.flatMap(({ key, value }): [unknown, Pod][] => {
    if (value.type !== 'Struct') return [[key, value]];
    return value.value.flatMap((item, at, items) => (at % 2 === 1 ? [[items[at - 1], item] as [unknown, Pod]] : []));
  });
  return pairs.filter(([, value]) => hasText(value));
}

/** Whether `written` sets a text that is not the one in `current`. */
export function hasNewText(written: Pod[], current: Pod[]): boolean {
  const known = current.flatMap(textsIn);
  return written.flatMap(textsIn).some((text) => !known.some((each) => isDeepStrictEqual(each, text)));
}
