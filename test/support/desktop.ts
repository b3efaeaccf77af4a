// The real xdg-desktop-portal and permission store on a private bus.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { Message, sessionBus, Variant } from 'dbus-next';
import { createHost } from './pipewire.ts';
import { closeAfterTest, until } from './processes.ts';

const PORTAL = 'org.freedesktop.portal.Desktop';
const STORE = 'org.freedesktop.impl.portal.PermissionStore';

export const helper = (name) =>
  ['/usr/libexec', '/usr/lib'].map((folder) => `${folder}/${name}`).find(existsSync) ?? name;

/** A host with PipeWire and the permission store running. The test adds a back end, and then starts the portal. */
export async function startDesktop(options) {
  const host = closeAfterTest(createHost(options));
  await host.startBus();
  const bus = sessionBus({ busAddress: host.env.DBUS_SESSION_BUS_ADDRESS }).on('error', () => {});
  closeAfterTest({ close: () => bus.disconnect() });
  const call = async (destination, member, signature, ...body) => {
    const path = `/${destination.replaceAll('.', '/')}`;
    return (await bus.call(new Message({ destination, path, interface: destination, member, signature, body }))).body;
  };
  const portals = `${host.folder}/portals`;
  mkdirSync(portals);

  const desktop = {
    host,
    bus,
    store: (member, signature, ...body) => call(STORE, member, signature, ...body),
    setPermission: (table, id, byProgram, data = new Variant('y', 0)) =>
      desktop.store('Set', 'sbsa{sas}v', table, true, id, byProgram, data),

    /** Starts a program, and waits until it has its name on the bus. */
    async startService(name, command, { args = [], env } = {}) {
      const isThere = async () => (await call('org.freedesktop.DBus', 'NameHasOwner', 's', name))[0];
      await until(`${name} to be free`, async () => !(await isThere()));
      const program = closeAfterTest(host.spawnWith(env, helper(command), ...args));
      await until(name, isThere, 30_000).catch(({ message }) =>
        Promise.reject(new Error(`${message}: ${program.stderr}`)),
      );
      return program;
    },
    announceBackEnd(name, interfaces) {
      const list = interfaces.map((each) => `org.freedesktop.impl.portal.${each};`).join('');
      writeFileSync(
        `${portals}/${name.split('.').at(-1)}.portal`,
        `[portal]\nDBusName=${name}\nInterfaces=${list}\nUseIn=test\n`,
      );
    },
    async startPortal() {
      const env = { XDG_CURRENT_DESKTOP: 'test', XDG_DESKTOP_PORTAL_DIR: portals };
      desktop.portal = await desktop.startService(PORTAL, 'xdg-desktop-portal', { env });
    },
  };
  await desktop.startService(STORE, 'xdg-permission-store');
  await host.start();
  return desktop;
}
