// Reads and changes what a PipeWire client may see and do.
import type { ClientPermissions, Permission, PermissionChanges } from '../../shared/graph.ts';
import type { Daemon } from '../pipewire/daemon.ts';
import type { Graph } from '../pipewire/graph.ts';
import { ID } from '../pipewire/pw.ts';
import { bitOf, lettersOf } from './describe.ts';
import { find } from './lookup.ts';
import { assertNotOwn } from './objects.ts';

const bitsOf = (letters: Permission[]) => letters.reduce((bits, letter) => bits | bitOf(letter), 0);

export async function readPermissions(graph: Graph, serial: number): Promise<ClientPermissions> {
  const byId = await graph.permissionsOf(find(graph, serial, 'Client'));
  return {
    default: lettersOf(byId.get(ID.ANY) ?? 0),
    objects: [...byId].flatMap(([id, bits]) => {
      const object = graph.withId(id);
      return object ? { serial: object.serial, id, permissions: lettersOf(bits) } : [];
    }),
  };
}

export async function changePermissions(daemon: Daemon, serial: number, changes: PermissionChanges) {
  const { graph } = daemon;
  const client = find(graph, serial, 'Client');
  assertNotOwn(daemon, client);
  // The default comes last, so that an object which is to stay visible is not hidden in between.
  const permissions = (changes.objects ?? []).map((each): [number, number] => [
    find(graph, each.serial).id,
    bitsOf(each.permissions),
  ]);
  if (changes.default) permissions.push([ID.ANY, bitsOf(changes.default)]);
  await graph.connection.request(() => graph.proxyOf(client).call('updatePermissions', { permissions }));
  return readPermissions(graph, serial);
}
