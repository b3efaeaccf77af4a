// The kinds of value that a message carries, and how each is written as a POD.
import { type Pod, type PodType, type PodValues, pod, unwrap } from './pod.ts';

export interface Field<Value> {
  decode(source: Pod | undefined): Value;
  encode(value: Value): Pod;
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

/** Object ids and bit sets travel as signed integers. */
export const uint: Field<number> = { decode: (source) => int.decode(source) >>> 0, encode: int.encode };

/** A change mask, of which only the low bits are in use. */
export const mask: Field<number> = {
  decode: (source) => Number(BigInt.asUintN(31, unwrap(source, 'Long'))),
  encode: (value) => pod('Long', BigInt(value)),
};

/** C's NULL string reads as empty. */
export const string: Field<string> = {
  decode: (source) => (source?.type === 'None' ? '' : unwrap(source, 'String')),
  encode: (value) => pod('String', value),
};

export const optionalPod: Field<Pod | undefined> = {
  decode: (source) => (source?.type === 'None' ? undefined : source),
  encode: (value) => value ?? pod('None', null),
};

/** A struct of a count and that many pairs. */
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

/** Fields past the known ones are from a newer peer, and ignored. */
export const decodeFields = <F extends Fields>(fields: F, pods: Pod[]) =>
  Object.fromEntries(Object.entries(fields).map(([name, field], at) => [name, field.decode(pods[at])])) as ValuesOf<F>;

export const encodeFields = <F extends Fields>(fields: F, values: ValuesOf<F>): Pod[] =>
  Object.entries(fields).map(([name, field]) => field.encode(values[name]));
