// Reads and writes metadata, as pw-metadata does.
import type { Metadata, MetadataEntry, MetadataValue } from '../../shared/graph.ts';
import { Refusal } from '../base/errors.ts';
import type { Daemon } from '../pipewire/daemon.ts';
import type { Graph, GraphObject } from '../pipewire/graph.ts';
import { ID } from '../pipewire/pw.ts';
import { describeEntries, JSON_TYPE } from './describe.ts';
import { find } from './lookup.ts';

/** Names one entry. Without a `serial`, the entry is about the daemon itself. */
export interface Address {
  name: string;
  key: string;
  serial?: number;
}

const nameOf = ({ props }: GraphObject) => props['metadata.name'] ?? '';

export async function readMetadata(daemon: Daemon, object: GraphObject<'Metadata'>): Promise<Metadata> {
  await daemon.refresh(object);
  return { name: nameOf(object), serial: object.serial, entries: describeEntries(daemon.graph, object) };
}

export function metadataNamed(graph: Graph, name: string): GraphObject<'Metadata'> {
  const all = graph.all('Metadata');
  const object = all.find((each) => nameOf(each) === name);
  if (object) return object;
  throw new Refusal(
    'not-found',
    `there is no metadata ${JSON.stringify(name)}: there is ${all.map(nameOf).join(', ')}`,
  );
}

const subjectOf = (graph: Graph, { serial }: Address) => (serial === undefined ? ID.CORE : find(graph, serial).id);

export async function readEntry(daemon: Daemon, address: Address): Promise<MetadataEntry> {
  const subject = subjectOf(daemon.graph, address);
  const { entries } = await readMetadata(daemon, metadataNamed(daemon.graph, address.name));
  const entry = entries.find((each) => each.subject === subject && each.key === address.key);
  if (!entry) throw new Refusal('not-found', `the metadata ${address.name} has no key ${JSON.stringify(address.key)}`);
  return entry;
}

function setProperty({ graph }: Daemon, address: Address, type: string | null, value: string | null): Promise<void> {
  const object = metadataNamed(graph, address.name);
  const subject = subjectOf(graph, address);
  const { key } = address;
  return graph.connection.request(() => graph.proxyOf(object).call('setProperty', { subject, key, type, value }));
}

/** Sets an entry, and returns it as the metadata's owner then has it. */
export async function writeEntry(daemon: Daemon, address: Address, { value, type }: MetadataValue) {
  if (value === null) throw new Refusal('invalid', 'value must not be null: DELETE removes an entry');
  const typeName = type ?? (value instanceof Object ? JSON_TYPE : null);
  const text = typeof value === 'string' && typeName !== JSON_TYPE ? value : JSON.stringify(value);
  if (text.includes('\0')) throw new Refusal('invalid', 'value has a NUL character');
  await setProperty(daemon, address, typeName, text);
  return readEntry(daemon, address);
}

export async function deleteEntry(daemon: Daemon, address: Address): Promise<void> {
  await readEntry(daemon, address);
  await setProperty(daemon, address, null, null);
  await daemon.refresh(metadataNamed(daemon.graph, address.name));
}

export async function clearMetadata(daemon: Daemon, name: string): Promise<void> {
  const { graph } = daemon;
  const object = metadataNamed(graph, name);
  await graph.connection.request(() => graph.proxyOf(object).call('clear', { nothing: undefined }));
  await daemon.refresh(object);
}
