// The desktop's PermissionStore, in which the portal keeps what the user has granted to each application.
import { DBusError } from 'dbus-next';
import type { Bus } from './bus.ts';

const NAME = 'org.freedesktop.impl.portal.PermissionStore';
const STORE = { destination: NAME, path: '/org/freedesktop/impl/portal/PermissionStore', interface: NAME };
const NOT_FOUND = 'org.freedesktop.portal.Error.NotFound';

/** The words of one entry, such as `yes`, by the id of each application. */
export type ByApp = Record<string, string[]>;

/** Every method rejects with a DBusError if the store refuses, as it does for a program in a sandbox. */
export class PermissionStore {
  readonly #bus: Bus;

  constructor(bus: Bus) {
    this.#bus = bus;
  }

  async ids(table: string): Promise<string[]> {
    return (await this.#call('List', 's', table)) ?? [];
  }

  async lookUp(table: string, id: string): Promise<ByApp> {
    return (await this.#call('Lookup', 'ss', table, id)) ?? {};
  }

  async deleteEntry(table: string, id: string): Promise<void> {
    await this.#call('Delete', 'ss', table, id);
  }

  async deleteApp(table: string, id: string, app: string): Promise<void> {
    await this.#call('DeletePermission', 'sss', table, id, app);
  }

  /** Listens until the bus closes. `byApp` is undefined for an entry that was deleted. */
  onChanged(listener: (table: string, id: string, byApp: ByApp | undefined) => void): Promise<void> {
    return this.#bus.onSignal({ sender: NAME, interface: NAME, member: 'Changed' }, ({ body }) => {
      const [table, id, isDeleted, , byApp = {}] = body;
      listener(table, id, isDeleted ? undefined : byApp);
    });
  }

  /** Resolves with undefined if there is no such entry. */
  async #call<Result>(member: string, signature: string, ...body: string[]): Promise<Result | undefined> {
    try {
      return (await this.#bus.call({ ...STORE, member, signature, body })).body[0];
    } catch (error) {
      if (error instanceof DBusError && error.type === NOT_FOUND) return undefined;
      throw error;
    }
  }
}
