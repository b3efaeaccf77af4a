// Reads libpipewire's own table of SPA names and types, from which pw-dump prints too.
import koffi from 'koffi';
import { declare, type Pointer } from './library.ts';

const rootPointer = declare<() => Pointer>('void *pw_type_info(void)');
const TypeInfo = koffi.struct({ type: 'uint32_t', parent: 'uint32_t', name: 'const char *', values: 'void *' });
/** An entry of this type only points to another table. */
const INDIRECT = 0xffffffff;

/** An object type, a key of one, or a value of an enumeration. */
export interface TypeEntry {
  readonly id: number;
  readonly name: string;
  /** For a key, the POD type or object type of its value. */
  readonly valueType: number;
  /** An object type's keys, an enumeration's values, or one entry for an array's items. */
  readonly members: readonly TypeEntry[];
}

const tables = new Map<Pointer, TypeEntry[]>();

function tableAt(pointer: Pointer | null): TypeEntry[] {
  if (!pointer) return [];
  const known = tables.get(pointer);
  if (known) return known;
  const table: TypeEntry[] = [];
  tables.set(pointer, table);
  for (let offset = 0; ; offset += koffi.sizeof(TypeInfo)) {
    const row: { type: number; parent: number; name: string | null; values: Pointer | null } = koffi.decode(
      pointer,
      offset,
      TypeInfo,
    );
    if (row.name === null) return table;
    const name = row.name.slice(row.name.lastIndexOf(':') + 1);
    const members = tableAt(row.values);
    if (row.type === INDIRECT) table.push(...members);
    else table.push({ id: row.type, name, valueType: row.parent, members });
  }
}

let root: readonly TypeEntry[] | undefined;

/** Returns every POD type and object type. */
export function spaTypes(): readonly TypeEntry[] {
  root ??= tableAt(rootPointer());
  return root;
}
