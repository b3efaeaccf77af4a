import { CHOICE_KINDS, POD_TYPES, type Pod, type PodType, type PodValues, padded } from './pod.ts';

const bytesOf = (numbers: ArrayBufferView) => new Uint8Array(numbers.buffer);

/** Encodes 32-bit words in the machine's byte order. */
export const words = (...values: number[]): Uint8Array => bytesOf(Uint32Array.from(values));

const typeIdOf = (source: Pod) => (source.type === 'Unknown' ? source.value.typeId : POD_TYPES.indexOf(source.type));
const bodyOf = <Type extends PodType>({ type, value }: Pod<Type>): Buffer => Buffer.concat(BODIES[type](value));

function items(values: Pod[]): Uint8Array[] {
  const [first = { type: 'None', value: null }] = values;
  const bodies = values.map(bodyOf);
  const size = bodyOf(first).length;
  if (values.some(({ type }, index) => type !== first.type || bodies[index]?.length !== size)) {
    throw new TypeError('the items of a POD array or choice must have one type and size');
  }
  return [words(size, typeIdOf(first)), ...bodies];
}

const BODIES: { [Type in PodType]: (value: PodValues[Type]) => Uint8Array[] } = {
  None: () => [],
  Bool: (value) => [words(Number(value))],
  Id: (value) => [words(value)],
  Int: (value) => [words(value)],
  Long: (value) => [bytesOf(BigInt64Array.of(value))],
  Float: (value) => [bytesOf(Float32Array.of(value))],
  Double: (value) => [bytesOf(Float64Array.of(value))],
  String: (value) => [Buffer.from(`${value}\0`)],
  Bytes: (value) => [value],
  Rectangle: ({ width, height }) => [words(width, height)],
  Fraction: ({ num, denom }) => [words(num, denom)],
  Bitmap: (value) => [value],
  Array: items,
  Struct: (fields) => fields.map(encodePod),
  Object: ({ objectType, id, properties }) => [
    words(objectType, id),
    ...properties.flatMap(({ key, flags, value }) => [words(key, flags), encodePod(value)]),
  ],
  Sequence: ({ unit, controls }) => [
    words(unit, 0),
    ...controls.flatMap(({ offset, controlType, value }) => [words(offset, controlType), encodePod(value)]),
  ],
  Pointer: (value) => [value],
  Fd: (value) => [bytesOf(BigInt64Array.of(value))],
  Choice: ({ kind, flags, values }) => [words(CHOICE_KINDS.indexOf(kind), flags), ...items(values)],
  Unknown: ({ body }) => [body],
};

/** Encodes a POD. The result has an ArrayBuffer of its own, so it is aligned as libpipewire expects. */
export function encodePod(source: Pod): Uint8Array {
  const body = bodyOf(source);
  const bytes = new Uint8Array(8 + padded(body.length));
  bytes.set(words(body.length, typeIdOf(source)));
  bytes.set(body, 8);
  return bytes;
}
