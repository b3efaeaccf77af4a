// SPA PODs are PipeWire's self-describing values. Each is a size, a type and a body, padded to 8 bytes.

export interface Rectangle {
  width: number;
  height: number;
}

export interface Fraction {
  num: number;
  denom: number;
}

/** The kinds of choice, in the order of `spa_choice_type`. The first value of a choice is its default. */
export const CHOICE_KINDS = ['None', 'Range', 'Step', 'Enum', 'Flags'] as const;

/** The types of POD, in the order of `SPA_TYPE_*`. */
export const POD_TYPES = [
  'Unknown',
  'None',
  'Bool',
  'Id',
  'Int',
  'Long',
  'Float',
  'Double',
  'String',
  'Bytes',
  'Rectangle',
  'Fraction',
  'Bitmap',
  'Array',
  'Struct',
  'Object',
  'Sequence',
  'Pointer',
  'Fd',
  'Choice',
] as const;

/** What each type of POD holds. */
export interface PodValues {
  None: null;
  Bool: boolean;
  Id: number;
  Int: number;
  Long: bigint;
  Float: number;
  Double: number;
  String: string;
  Bytes: Uint8Array;
  Rectangle: Rectangle;
  Fraction: Fraction;
  Bitmap: Uint8Array;
  /** All items have one type and one size. */
  Array: Pod[];
  Struct: Pod[];
  Object: { objectType: number; id: number; properties: { key: number; flags: number; value: Pod }[] };
  Sequence: { unit: number; controls: { offset: number; controlType: number; value: Pod }[] };
  /** A pointer means nothing outside the process that wrote it. */
  Pointer: Uint8Array;
  Fd: bigint;
  Choice: { kind: (typeof CHOICE_KINDS)[number]; flags: number; values: Pod[] };
  /** A POD of a type that is newer than this code is kept as it came. */
  Unknown: { typeId: number; body: Uint8Array };
}

export type PodType = keyof PodValues;
export type Pod<Type extends PodType = PodType> = { [T in Type]: { type: T; value: PodValues[T] } }[Type];

export const pod = <Type extends PodType>(type: Type, value: PodValues[Type]): Pod<Type> => ({ type, value });

export const choice = (kind: PodValues['Choice']['kind'], ...values: Pod[]): Pod =>
  pod('Choice', { kind, flags: 0, values });

/** `SPA_POD_PROP_FLAG_MANDATORY`: the property matches only an object that has it too. */
const MANDATORY = 1 << 3;

export const podObject = (
  objectType: number,
  id: number,
  properties: Record<number, Pod>,
  mandatoryKeys: readonly number[] = [],
): Pod =>
  pod('Object', {
    objectType,
    id,
    properties: Object.entries(properties).map(([key, value]) => ({
      key: Number(key),
      flags: mandatoryKeys.includes(Number(key)) ? MANDATORY : 0,
      value,
    })),
  });

/** Returns one property of an object POD. */
export const propertyOf = (source: Pod | undefined, key: number): Pod | undefined =>
  source?.type === 'Object' ? source.value.properties.find((property) => property.key === key)?.value : undefined;

/** Returns the default of a choice, and any other value as it is. */
export const defaultOf = (source: Pod | undefined): Pod | undefined =>
  source?.type === 'Choice' ? source.value.values[0] : source;

/** The peer sent something that the protocol does not allow. */
export class ProtocolError extends Error {}

/** Returns what `source` holds. Throws ProtocolError if it is not of `type`. */
export function unwrap<Type extends PodType>(source: Pod | undefined, type: Type): PodValues[Type] {
  if (source?.type !== type) throw new ProtocolError(`expected a POD of type ${type}, got ${source?.type ?? 'none'}`);
  return source.value as PodValues[Type];
}

export const padded = (size: number): number => Math.ceil(size / 8) * 8;
