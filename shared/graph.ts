// The PipeWire graph as JSON. Where pw-dump has a name for something, this uses it.

import { exactly, type Json, type JsonObject, json, nullable, text } from './schema.ts';
import { type Static, Type } from './typebox.ts';

export const PERMISSION_LETTERS = ['r', 'w', 'x', 'm', 'l'] as const;
export type Permission = (typeof PERMISSION_LETTERS)[number];

const permissions = (description: string) => Type.Array(Type.Enum(PERMISSION_LETTERS), { description });
const Serial = Type.Integer({ minimum: 0, description: 'Never reused while the daemon runs' });
const Id = Type.Integer({ description: "PipeWire's id, which is reused" });

export type Props = Record<string, string | number | boolean>;

export const MetadataEntry = Type.Object({
  subject: Type.Integer({ description: 'The id of the object that it is about; 0 for the daemon' }),
  serial: nullable(Serial, "That object's serial"),
  key: Type.String(),
  type: nullable(Type.String(), 'Such as Spa:String:JSON'),
  value: json('Parsed, if its type is JSON'),
});
export type MetadataEntry = Static<typeof MetadataEntry>;

export const RegistryObject = Type.Object({
  id: Id,
  serial: Serial,
  type: Type.String({ description: 'Such as PipeWire:Interface:Node' }),
  version: Type.Integer(),
  permissions: permissions('What the gateway may do to it'),
  props: json<Props>('The properties that the registry announces; info.props has them all'),
  info: json<(JsonObject & { props: Props }) | null>(
    'As in pw-dump, without change-mask; null for a type that has none',
  ),
  paramAccess: Type.Optional(json<Record<string, Permission[]>>('Its parameters, each with r and w as they apply')),
  metadata: Type.Optional(Type.Array(MetadataEntry)),
});
export type RegistryObject = Static<typeof RegistryObject>;

export const SerialParams = Type.Object({ serial: Serial });

const NewProps = Type.Record(
  Type.String({ pattern: '^[^\\u0000]+$' }),
  json('Anything but a string is written as JSON'),
  { maxProperties: 256, additionalProperties: false },
);

export const NewObject = exactly({ factory: text('Such as adapter or spa-node-factory'), props: NewProps });
export type NewObject = Static<typeof NewObject>;

export const NewSink = exactly({
  name: Type.String({ pattern: '^[\\w.-]{1,200}$', description: 'Its node.name' }),
  description: Type.Optional(text('For people', 200)),
  channels: Type.Optional(
    Type.Array(Type.String(), { minItems: 1, maxItems: 64, uniqueItems: true, description: 'FL and FR if left out' }),
  ),
});
export type NewSink = Static<typeof NewSink>;

const Endpoint = Type.Unsafe<number | string>({
  type: ['integer', 'string'],
  description: 'The serial of a node or a port, a node.name, or NODE:PORT as pw-link prints it',
});

export const NewLinks = exactly({ output: Endpoint, input: Endpoint, props: Type.Optional(NewProps) });
export type NewLinks = Static<typeof NewLinks>;

export const LinkList = Type.Object({ links: Type.Array(RegistryObject) });

export const ClientPermissions = Type.Object({
  default: permissions('For every object that is not listed'),
  objects: Type.Array(Type.Object({ serial: Serial, id: Id, permissions: permissions('Without r it is hidden') })),
});
export type ClientPermissions = Static<typeof ClientPermissions>;

export const PermissionChanges = exactly({
  default: Type.Optional(permissions('For every object that has none of its own')),
  objects: Type.Optional(
    Type.Array(exactly({ serial: Serial, id: Type.Optional(Id), permissions: permissions('Without r it is hidden') }), {
      maxItems: 4096,
      description: 'Objects that are left out keep theirs. id is ignored',
    }),
  ),
});
export type PermissionChanges = Static<typeof PermissionChanges>;

export const Metadata = Type.Object({ name: Type.String(), serial: Serial, entries: Type.Array(MetadataEntry) });
export type Metadata = Static<typeof Metadata>;

export const MetadataValue = exactly({
  value: json<Exclude<Json, null>>('An object or a list gets the type Spa:String:JSON'),
  type: Type.Optional(text('Such as Spa:Id')),
});
export type MetadataValue = Static<typeof MetadataValue>;

export const ParamValues = json<Json[]>('Its values, as in pw-dump');
