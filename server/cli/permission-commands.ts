// The commands for what the desktop has granted to its applications.
import type { Command } from 'commander';
import type { DesktopPermission, Pipeglass } from '../../shared/client/index.ts';
import { EXIT, fail } from './exit.ts';
import { printTable } from './output.ts';
import { remote } from './remote.ts';

const entryOf = ({ table, id }: DesktopPermission) => `${table}/${id}`;

async function list(api: Pipeglass) {
  const permissions = await api.desktopPermissions.list();
  const print = () =>
    printTable(permissions, {
      APP: ({ app }) => app || '""',
      ENTRY: entryOf,
      STORED: (entry) => entry.permissions.join(),
      CAPTURING: ({ capturing }) => (capturing ? capturing.map(({ name }) => name).join(', ') || '-' : 'unknown'),
    });
  return { json: { permissions }, print };
}

async function revoke(api: Pipeglass, { app }: { app: string }, name: string) {
  const entry = (await api.desktopPermissions.list()).find((each) => each.app === app && entryOf(each) === name);
  if (!entry) fail(`${JSON.stringify(app)} has no entry ${name}: see \`pipeglass permissions list\``, EXIT.failure);
  await api.desktopPermissions.revoke(entry);
  return { json: { revoked: name, app }, print: () => console.log(`Revoked ${name}.`) };
}

export function addPermissionCommands(program: Command): void {
  const permissions = program.command('permissions').description("manage what the desktop's applications may capture");
  remote(permissions.command('list').description('list them, with what each is capturing now'), list);
  remote(
    permissions
      .command('revoke <entry>')
      .description("revoke one, such as devices/camera, and end that application's capture")
      .requiredOption('--app <id>', 'as the list names it'),
    revoke,
  );
}
