import { isDeepStrictEqual } from 'node:util';
import type { ValuesOf } from './fields.ts';
import type { Described } from './interfaces.ts';

export interface MetadataEntry {
  /** The id of the object that the entry is about. */
  subject: number;
  key: string;
  type: string | null;
  value: string;
}

/** A Metadata object's entries, by `entryKey`. */
export type Entries = Map<string, MetadataEntry>;

const entryKey = (subject: number, key: string): string => `${subject} ${key}`;

/**
 * Applies a property event. One without a value removes its key, and one without a key removes all of the subject's.
 */
export function applyChange(
  entries: Entries,
  { subject, key, type, value }: ValuesOf<Described<'Metadata'>['events']['property'][1]>,
): void {
  if (key === null) {
    for (const [name, entry] of entries) if (entry.subject === subject) entries.delete(name);
  } else if (value === null) entries.delete(entryKey(subject, key));
  else entries.set(entryKey(subject, key), { subject, key, type, value });
}

/**
 * Updates `entries` to `fresh`, except for entries that have changed since `before`, which are newer still. Returns
 * whether it changed any.
 */
export function catchUp(entries: Entries, before: Entries, fresh: Entries): boolean {
  const stale = [...new Set([...before.keys(), ...fresh.keys()])].filter(
    (name) => entries.get(name) === before.get(name) && !isDeepStrictEqual(entries.get(name), fresh.get(name)),
  );
  for (const name of stale) {
    const entry = fresh.get(name);
    if (entry) entries.set(name, entry);
    else entries.delete(name);
  }
  return stale.length > 0;
}
