// Turns pw-dump's JSON back into PODs. The JSON has lost the types, so 1 may be an Int, a Long, a Float or an Id.
import type { TypeEntry } from '../../native/type-info.ts';
import type { Json, JsonObject } from '../../shared/schema.ts';
import { Refusal } from '../base/errors.ts';
import {
  type CHOICE_KINDS,
  choice,
  defaultOf,
  POD_TYPES,
  type Pod,
  type PodType,
  pod,
  propertyOf,
} from '../pipewire/pod.ts';
import { entryIn, idsIn, keysOf, listNames } from './names.ts';
import { choiceKey } from './pod-to-json.ts';

const MAX_DEPTH = 8;
const MAX_LISTED_CHARACTERS = 400;

/** What is known about the place that a value goes to. */
export interface Slot {
  /** The place's name, for error messages. */
  path: string;
  /** The id of the parameter, which every object inside it carries. */
  paramId: number;
  /** What SPA's type table says about the place. */
  entry?: Pick<TypeEntry, 'valueType' | 'members'>;
  /**
   * Values that the object has had in this place. Their types count more than the table's, from which real nodes
   * differ.
   */
  examples: Pod[];
  depth?: number;
}

const isObject = (value: Json | undefined): value is JsonObject => value instanceof Object && !Array.isArray(value);
const isWithin = (value: Json | undefined, min: number, max: number): value is number =>
  Number.isInteger(value) && Number(value) >= min && Number(value) <= max;
const isInt = (value: Json) => isWithin(value, -(2 ** 31), 2 ** 31 - 1);
const isWord = (value: Json | undefined) => isWithin(value, 0, 2 ** 32 - 1);

function refuse({ path }: Slot, expected: string): never {
  const cut = expected.length > MAX_LISTED_CHARACTERS ? `${expected.slice(0, MAX_LISTED_CHARACTERS)}…` : expected;
  throw new Refusal('invalid', `${path} must be ${cut}`);
}

function inside(slot: Slot, step: string, entry: Slot['entry'], examples: (Pod | undefined)[]): Slot {
  const depth = (slot.depth ?? 0) + 1;
  if (depth > MAX_DEPTH) refuse(slot, `nested at most ${MAX_DEPTH} deep`);
  const known = examples.flatMap((example) => defaultOf(example) ?? []);
  return { path: slot.path + step, paramId: slot.paramId, entry, examples: known, depth };
}

function guessType(value: Json): PodType {
  if (Array.isArray(value)) return 'Struct';
  if (isObject(value)) return 'width' in value ? 'Rectangle' : 'Fraction';
  if (typeof value === 'number') {
    if (isInt(value)) return 'Int';
    return Number.isSafeInteger(value) ? 'Long' : 'Float';
  }
  return typeof value === 'boolean' ? 'Bool' : 'String';
}

function typeOf(value: Json, { entry, examples }: Slot): PodType {
  const declared = entry && (keysOf(entry.valueType).length > 0 ? 'Object' : POD_TYPES[entry.valueType]);
  const types = [...examples.map(({ type }) => type), declared];
  return types.find((type) => type && type !== 'None' && type !== 'Unknown') ?? guessType(value);
}

function toChoice(value: JsonObject, slot: Slot): Pod {
  const count = Object.keys(value).length;
  const keysFor = (kind: (typeof CHOICE_KINDS)[number]) =>
    Array.from({ length: count }, (_, at) => choiceKey(kind, at));
  const bounded = ({ 3: 'Range', 4: 'Step' } as const)[count];
  const kind = [bounded, 'Enum' as const, 'Flags' as const].find(
    (each) => each && keysFor(each).every((key) => key in value),
  );
  if (!kind) return refuse(slot, 'a choice: default with min and max, with step as well, or with alt1, alt2 and so on');
  const values = keysFor(kind).map((key) =>
    jsonToPod(value[key] ?? null, inside(slot, `.${key}`, slot.entry, slot.examples)),
  );
  return choice(kind, ...sameSized(values, slot));
}

function sameSized(items: Pod[], slot: Slot): Pod[] {
  const FIXED: PodType[] = ['Bool', 'Id', 'Int', 'Long', 'Float', 'Double', 'Rectangle', 'Fraction', 'Fd'];
  const isUniform = items.every(({ type }) => type === items[0]?.type && FIXED.includes(type));
  return isUniform ? items : refuse(slot, 'made of values of one fixed-size type');
}

function toArray(items: Json[], slot: Slot): Pod {
  const example = slot.examples.flatMap((each) => (each.type === 'Array' ? each.value.slice(0, 1) : []));
  const [item] = slot.entry?.members ?? [];
  // The table gives some arrays the type of their items, with the items' names in place of an entry for them.
  const entry = slot.entry?.valueType === POD_TYPES.indexOf('Array') ? item : slot.entry;
  const names = item?.members.length ? item : entry;
  const pods = items.map((value, at) => jsonToPod(value, inside(slot, `[${at}]`, names, example)));
  return pod('Array', sameSized(pods, slot));
}

/** Most structs alternate keys and values. So a value's type is taken from what followed the same key in an example. */
function toStruct(items: Json[], slot: Slot): Pod {
  const known = slot.examples.flatMap((example) => (example.type === 'Struct' ? example.value : []));
  const after = (key: Json | undefined) =>
    known.filter((_, at) => typeof key === 'string' && known[at - 1]?.value === key && at % 2 === 1);
  const exampleAt = (at: number) => (at % 2 === 1 ? after(items[at - 1]) : []);
  return pod(
    'Struct',
    items.map((value, at) => jsonToPod(value, inside(slot, `[${at}]`, undefined, exampleAt(at)))),
  );
}

function toObject(value: JsonObject, slot: Slot): Pod {
  const [example] = slot.examples.flatMap((each) => (each.type === 'Object' ? each.value : []));
  const objectType = example?.objectType ?? slot.entry?.valueType ?? 0;
  const keys = keysOf(objectType);
  const properties = Object.entries(value).map(([name, item]) => {
    let failure: unknown;
    for (const key of idsIn(keys, name)) {
      const examples = slot.examples.map((each) => propertyOf(each, key));
      try {
        return { key, flags: 0, value: jsonToPod(item, inside(slot, `.${name}`, entryIn(keys, key), examples)) };
      } catch (error) {
        failure ??= error;
      }
    }
    throw (
      failure ?? new Refusal('invalid', `${slot.path} has no key ${JSON.stringify(name)}: it has ${listNames(keys)}`)
    );
  });
  return pod('Object', { objectType, id: slot.paramId, properties });
}

function toId(value: Json, slot: Slot): Pod {
  const names = slot.entry?.members ?? [];
  const id = typeof value === 'string' ? idsIn(names, value)[0] : value;
  return isWord(id) ? pod('Id', id) : refuse(slot, names.length > 0 ? `one of ${listNames(names)}` : 'an id');
}

/** Converts a value. Throws a Refusal that names the place and what belongs there. */
export function jsonToPod(value: Json, slot: Slot): Pod {
  if (isObject(value) && 'default' in value) return toChoice(value, slot);
  const type = typeOf(value, slot);
  if (value === null) {
    // Null is refused where a value is expected, because a node that reads a string from None reads past its end.
    const mayBeEmpty = type === 'Object' || !slot.entry || slot.examples.some((each) => each.type === 'None');
    return mayBeEmpty ? pod('None', null) : refuse(slot, 'a value, not null');
  }
  if (Array.isArray(value) && type === 'Id' && slot.entry?.members[0]?.members.length) return toArray(value, slot);
  const { width, height, num, denom } = isObject(value) ? value : ({} as JsonObject);
  switch (type) {
    case 'Bool':
      return typeof value === 'boolean' ? pod(type, value) : refuse(slot, 'true or false');
    case 'Id':
      return toId(value, slot);
    case 'Int':
      return isInt(value) ? pod(type, value) : refuse(slot, 'a 32-bit integer');
    case 'Long':
    case 'Fd': {
      const isWhole = Number.isSafeInteger(value) || (typeof value === 'string' && /^-?\d{1,19}$/.test(value));
      const long = isWhole ? BigInt(String(value)) : undefined;
      return long !== undefined && BigInt.asIntN(64, long) === long ? pod(type, long) : refuse(slot, 'an integer');
    }
    case 'Float':
    case 'Double':
      return typeof value === 'number' ? pod(type, value) : refuse(slot, 'a number');
    case 'String':
      return typeof value === 'string' && !value.includes('\0') ? pod(type, value) : refuse(slot, 'a string');
    case 'Bytes':
    case 'Bitmap':
      return typeof value === 'string' ? pod(type, Buffer.from(value, 'base64')) : refuse(slot, 'base64');
    case 'Rectangle':
      return isWord(width) && isWord(height) ? pod(type, { width, height }) : refuse(slot, '{ width, height }');
    case 'Fraction':
      return isWord(num) && isWord(denom) ? pod(type, { num, denom }) : refuse(slot, '{ num, denom }');
    case 'Array':
      return Array.isArray(value) ? toArray(value, slot) : refuse(slot, 'a list');
    case 'Struct':
      return Array.isArray(value) ? toStruct(value, slot) : refuse(slot, 'a list');
    case 'Object':
      return isObject(value) ? toObject(value, slot) : refuse(slot, 'an object');
    default:
      throw new Refusal('unsupported', `${slot.path} is a ${type}, which cannot be written`);
  }
}
