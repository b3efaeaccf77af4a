// The kinds of value that a message carries, and how each is written as a POD.
import { type Pod, type PodType, type PodValues, pod, unwrap } from './pod.ts';

export interface Field<Value> {
  decode(source: Pod | undefined): Value;
  encode(value: Value): Pod;
  /** Marks a struct whose items are written straight into the message, at its end. */
  isInline?: true;
}

/** A message's fields, in wire order. */
export type Fields = Readonly<Record<string, Field<unknown>>>;
export type ValuesOf<F extends Fields> = { [Name in keyof F]: ReturnType<F[Name]['decode']> };
export type Properties = Readonly<Record<string, string>>;

const plain = <Type extends PodType>(type: Type): Field<PodValues[Type]> => ({
  decode: (source) => unwrap(source, type),
  encode: (value) => pod(type, value) as Pod,
});

export const int = plain('Int');
export const id = plain('Id');
export const long = plain('Long');
export const float = plain('Float');
export const fraction = plain('Fraction');
/** A descriptor travels as an index into those that came with the message. */
export const fd = plain('Fd');

/** Object ids and bit sets are unsigned, but travel as signed integers. */
export const uint: Field<number> = { decode: (source) => int.decode(source) >>> 0, encode: int.encode };

/** A node's state travels as an id, which is unsigned, though the state of an error is -1. */
export const signedId: Field<number> = {
  decode: (source) => id.decode(source) | 0,
  encode: (value) => id.encode(value >>> 0),
};

/** A change mask, of which only the low bits are in use. */
export const mask: Field<number> = {
  decode: (source) => Number(BigInt.asUintN(31, unwrap(source, 'Long'))),
  encode: (value) => pod('Long', BigInt(value)),
};

/** A string. C's NULL is read as an empty one. */
export const string: Field<string> = {
  decode: (source) => (source?.type === 'None' ? '' : unwrap(source, 'String')),
  encode: (value) => pod('String', value),
};

/** A string for the places where NULL means something other than an empty string. */
export const nullableString: Field<string | null> = {
  decode: (source) => (source?.type === 'None' ? null : unwrap(source, 'String')),
  encode: (value) => (value === null ? pod('None', null) : pod('String', value)),
};

export const idList: Field<number[]> = {
  decode: (source) => unwrap(source, 'Array').map(id.decode),
  // An empty array has no item to take its type from, and the daemon insists on ids. So it is sent as the id 0, which
  // no parameter has.
  encode: (ids) => pod('Array', (ids.length > 0 ? ids : [0]).map(id.encode)),
};

export const optionalPod: Field<Pod | undefined> = {
  decode: (source) => (source?.type === 'None' ? undefined : source),
  encode: (value) => value ?? pod('None', null),
};

/** Returns the field for a struct that holds a count and that many pairs. */
function pairs<Key, Value>(key: Field<Key>, value: Field<Value>): Field<[Key, Value][]> {
  return {
    decode(source) {
      const [count, ...items] = unwrap(source, 'Struct');
      const entries: [Key, Value][] = [];
      for (let index = 0; index < uint.decode(count); index++) {
        entries.push([key.decode(items[index * 2]), value.decode(items[index * 2 + 1])]);
      }
      return entries;
    },
    encode: (entries) =>
      pod('Struct', [int.encode(entries.length), ...entries.flatMap(([k, v]) => [key.encode(k), value.encode(v)])]),
  };
}

const stringPairs = pairs(string, string);

export const dict: Field<Properties> = {
  decode: (source) => Object.fromEntries(stringPairs.decode(source)),
  encode: (properties) => stringPairs.encode(Object.entries(properties)),
};

/** Each parameter's id and flags. A flag flips whenever the parameter's value changes. */
export const paramList = pairs(id, uint);

/** Each object's id and what a client may do to it. */
export const permissionList = pairs(uint, uint);

/** Decodes a message's fields. Those past the known ones are from a newer peer, and are ignored. */
export function decodeFields<F extends Fields>(fields: F, pods: Pod[]): ValuesOf<F> {
  const valueAt = (field: Field<unknown>, at: number) =>
    field.decode(field.isInline ? pod('Struct', pods.slice(at)) : pods[at]);
  const entries = Object.entries(fields).map(([name, field], at) => [name, valueAt(field, at)]);
  return Object.fromEntries(entries) as ValuesOf<F>;
}

export const encodeFields = <F extends Fields>(fields: F, values: ValuesOf<F>): Pod[] =>
  Object.entries(fields).flatMap(([name, field]) => {
    const encoded = field.encode(values[name]);
    return field.isInline ? unwrap(encoded, 'Struct') : encoded;
  });
