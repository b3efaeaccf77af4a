// Maps SPA's numbers to the names that pw-dump prints for them, and back.
import { spaTypes, type TypeEntry } from '../../native/type-info.ts';
import { FORMAT, OBJECT, PROP_INFO } from '../pipewire/spa.ts';

/** Key 0 of an object type describes the object's own id. */
const OWN_ID = 0;
const UNNAMED = /^id-([0-9a-f]{8})$/;

export const entryIn = (table: readonly TypeEntry[], id: number): TypeEntry | undefined =>
  table.find((entry) => entry.id === id);

export const nameIn = (table: readonly TypeEntry[], id: number): string =>
  entryIn(table, id)?.name || `id-${id.toString(16).padStart(8, '0')}`;

/**
 * Returns the ids that have a name. That is usually one, but in a Format some keys for sound and for pictures share a
 * name.
 */
export function idsIn(table: readonly TypeEntry[], name: string): number[] {
  const hex = name.match(UNNAMED)?.[1];
  return hex ? [Number.parseInt(hex, 16)] : table.filter((entry) => name && entry.name === name).map(({ id }) => id);
}

export const keysOf = (objectType: number): readonly TypeEntry[] => entryIn(spaTypes(), objectType)?.members ?? [];

/**
 * Returns the enumeration that an Id under this key belongs to. SPA's table does not say that a PropInfo's container is
 * a POD type.
 */
export const namesUnder = (objectType: number, key: number): readonly TypeEntry[] | undefined =>
  objectType === OBJECT.PropInfo && key === PROP_INFO.container
    ? spaTypes()
    : entryIn(keysOf(objectType), key)?.members;

/** Returns the ids that an object of this type can have. For a command, those are the commands. */
export const idsOf = (objectType: number): readonly TypeEntry[] => entryIn(keysOf(objectType), OWN_ID)?.members ?? [];

/** Returns every parameter, each with the object type of its values. */
export const paramTable = (): readonly TypeEntry[] => idsOf(OBJECT.Props);

/** Returns the positions of sound channels, such as FL and AUX0. */
export const channelTable = (): readonly TypeEntry[] =>
  entryIn(keysOf(OBJECT.Format), FORMAT.AUDIO_position)?.members[0]?.members ?? [];

export const listNames = (table: readonly TypeEntry[]): string =>
  [...new Set(table.map(({ name }) => name))].filter(Boolean).join(', ');
