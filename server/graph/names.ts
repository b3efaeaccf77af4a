// SPA's numbers and the names that pw-dump prints for them.
import { spaTypes, type TypeEntry } from '../../native/type-info.ts';
import { FORMAT, OBJECT, PROP_INFO } from '../pipewire/spa.ts';

/** Key 0 of an object type describes the object's own id. */
const OWN_ID = 0;
const UNNAMED = /^id-([0-9a-f]{8})$/;

export const entryIn = (table: readonly TypeEntry[], id: number): TypeEntry | undefined =>
  table.find((entry) => entry.id === id);

export const nameIn = (table: readonly TypeEntry[], id: number): string =>
  entryIn(table, id)?.name || `id-${id.toString(16).padStart(8, '0')}`;

/** Usually one. In a Format, the sound's keys and the picture's share some names. */
export function idsIn(table: readonly TypeEntry[], name: string): number[] {
  const hex = name.match(UNNAMED)?.[1];
  return hex ? [Number.parseInt(hex, 16)] : table.filter((entry) => name && entry.name === name).map(({ id }) => id);
}

export const keysOf = (objectType: number): readonly TypeEntry[] => entryIn(spaTypes(), objectType)?.members ?? [];

/** The enumeration that an Id under this key belongs to. SPA's table leaves out that a container is a POD type. */
export const namesUnder = (objectType: number, key: number): readonly TypeEntry[] | undefined =>
  objectType === OBJECT.PropInfo && key === PROP_INFO.container
    ? spaTypes()
    : entryIn(keysOf(objectType), key)?.members;

/** What the id of such an object can be: for a command, the commands. */
export const idsOf = (objectType: number): readonly TypeEntry[] => entryIn(keysOf(objectType), OWN_ID)?.members ?? [];

/** Every parameter, with the object type of its values. */
export const paramTable = (): readonly TypeEntry[] => idsOf(OBJECT.Props);

/** The positions of sound channels, such as FL and AUX0. */
export const channelTable = (): readonly TypeEntry[] =>
  entryIn(keysOf(OBJECT.Format), FORMAT.AUDIO_position)?.members[0]?.members ?? [];

export const listNames = (table: readonly TypeEntry[]): string =>
  [...new Set(table.map(({ name }) => name))].filter(Boolean).join(', ');
