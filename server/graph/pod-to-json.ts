// Turns PODs into the JSON that pw-dump prints.
import type { TypeEntry } from '../../native/type-info.ts';
import type { Json } from '../../shared/schema.ts';
import type { Pod, PodValues } from '../pipewire/pod.ts';
import { keysOf, nameIn, namesUnder } from './names.ts';

type ChoiceKind = PodValues['Choice']['kind'];

const BOUNDS = ['default', 'min', 'max', 'step'];

/** Returns the JSON key of a choice's value at that index. */
export function choiceKey(kind: ChoiceKind, index: number): string {
  if (index > 0 && kind === 'Enum') return `alt${index}`;
  if (index > 0 && kind === 'Flags') return `flag${index}`;
  return BOUNDS[index] ?? `value${index}`;
}

/** Returns the shortest decimal that is the same 32-bit float: 0.3, and not 0.30000001192092896. */
function shortestFloat(value: number): number {
  for (let digits = 1; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

/** JSON has no infinity and no NaN, so they become the nearest numbers that it has. */
const finite = (value: number) =>
  Number.isNaN(value) ? 0 : Math.max(-Number.MAX_VALUE, Math.min(value, Number.MAX_VALUE));

/** Converts a POD. `names` is the enumeration that an Id in this place belongs to. */
export function podToJson(source: Pod | undefined, names: readonly TypeEntry[] = []): Json {
  switch (source?.type) {
    case undefined:
      return null;
    case 'None':
    case 'Bool':
    case 'Int':
    case 'String':
      return source.value;
    case 'Id':
      return nameIn(names, source.value);
    case 'Long':
    case 'Fd':
      return Number.isSafeInteger(Number(source.value)) ? Number(source.value) : String(source.value);
    case 'Float':
      return finite(shortestFloat(source.value));
    case 'Double':
      return finite(source.value);
    case 'Rectangle':
    case 'Fraction':
      return { ...source.value };
    case 'Bytes':
    case 'Bitmap':
    case 'Pointer':
      return Buffer.from(source.value).toString('base64');
    case 'Unknown':
      return Buffer.from(source.value.body).toString('base64');
    case 'Array':
      return source.value.map((item) => podToJson(item, names[0]?.members.length ? names[0].members : names));
    case 'Struct':
      return source.value.map((item) => podToJson(item, names));
    case 'Choice': {
      const { kind, values } = source.value;
      if (kind === 'None') return podToJson(values[0], names);
      return Object.fromEntries(values.map((value, index) => [choiceKey(kind, index), podToJson(value, names)]));
    }
    case 'Object': {
      const { objectType, properties } = source.value;
      return Object.fromEntries(
        properties.map(({ key, value }) => [
          nameIn(keysOf(objectType), key),
          podToJson(value, namesUnder(objectType, key)),
        ]),
      );
    }
    case 'Sequence':
      return source.value.controls.map(({ offset, controlType, value }) => ({
        offset,
        type: controlType,
        value: podToJson(value),
      }));
  }
}
