import type { Logger } from 'pino';
import { type DesktopPermission, PERMISSION_TABLES } from '../../../shared/portals.ts';
import type { Audit } from '../../access/audit.ts';
import type { Caller } from '../../access/grant.ts';
import { assertCanLoad } from '../../base/descriptors.ts';
import { logUnlessRefusal, messageOf, Refusal } from '../../base/errors.ts';
import type { PipeWireClient } from '../../pipewire/client.ts';
import type { Graph, GraphObject } from '../../pipewire/graph.ts';
import type { Catalogue } from '../../sources/catalogue.ts';
import type { Bus } from '../bus.ts';
import type { PermissionStore } from '../permission-store.ts';
import type { Screencasts } from '../screencasts.ts';
import { clientsOf, isScreenStream, mediumOf, nodesCapturedBy } from './portal-clients.ts';

/** This many revoked restore tokens are watched, in case the portal stores them again. */
const MAX_WATCHED = 256;

type Entry = Pick<DesktopPermission, 'table' | 'id' | 'app'>;

interface PermissionServices {
  pipewire: PipeWireClient;
  catalogue: Catalogue;
  screencasts: Screencasts;
  audit: Audit;
  log: Logger;
}

const nameOf = ({ info, props }: GraphObject<'Node'>) =>
  info?.props['node.description'] ?? props['node.name'] ?? 'Unnamed source';

/** Lists and revokes what the desktop has granted to its applications. It owns a connection to the session bus. */
export class DesktopPermissions {
  readonly #services: PermissionServices;
  #connection: Promise<{ bus: Bus; store: PermissionStore }> | undefined;
  #revokedTokens: string[] = [];
  #isClosed = false;

  constructor(services: PermissionServices) {
    this.#services = services;
  }

  /** Resolves with the entries, sorted by application. */
  async list(): Promise<DesktopPermission[]> {
    const stored = await this.#ask(async (store) => {
      const entries: Omit<DesktopPermission, 'capturing'>[] = [];
      for (const table of PERMISSION_TABLES) {
        for (const id of await store.ids(table)) {
          const byApp = Object.entries(await store.lookUp(table, id));
          entries.push(...byApp.map(([app, permissions]) => ({ app, table, id, permissions })));
        }
      }
      return entries;
    });
    const described = stored.map((entry) => ({ ...entry, capturing: this.#capturing(entry) }));
    return described.sort((a, b) => a.app.localeCompare(b.app));
  }

  /** Deletes one application's entry, and ends what it is capturing, which the store alone does not do. */
  async revoke(entry: Entry, by: Caller): Promise<void> {
    const { table, id, app } = entry;
    const medium = mediumOf(table, id);
    // One of our own screencasts stops by itself when its entry goes.
    const isOwn = this.#services.screencasts.holding(id) !== undefined;
    await this.#ask(async (store) => {
      const apps = Object.keys(await store.lookUp(table, id));
      if (!apps.includes(app))
        throw new Refusal('not-found', `the desktop has no such entry for ${JSON.stringify(app)}`);
      if (medium !== 'screen' || apps.length > 1) return store.deleteApp(table, id, app);
      this.#revokedTokens = [...this.#revokedTokens, id].slice(-MAX_WATCHED);
      return store.deleteEntry(table, id);
    });
    // A restore token is a secret of its application's, so it stays out of the log.
    const what = medium === 'screen' ? table : `${table}/${id}`;
    this.#services.audit.record('revocation', `revoked the desktop's ${what} from ${JSON.stringify(app)}`, { by });
    const graph = this.#services.pipewire.daemon?.graph;
    if (graph && medium && !isOwn) await this.#endCaptures(graph, app, medium);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    const [connection] = await Promise.allSettled([this.#connection]);
    if (connection.status === 'fulfilled') connection.value?.bus.close();
  }

  #capturing(entry: Entry): DesktopPermission['capturing'] {
    const graph = this.#services.pipewire.daemon?.graph;
    const medium = mediumOf(entry.table, entry.id);
    if (!graph) return null;
    const captured = medium ? nodesCapturedBy(graph, clientsOf(graph, entry.app, medium)) : [];
    // Our own screencasts may share their application's name with other programs, but we know which nodes are ours.
    const own = this.#services.screencasts.holding(entry.id);
    const ownSerials = this.#serialsOf(own?.sources ?? this.#ownScreens());
    return captured
      .filter(({ serial }) => ownSerials.includes(serial) === (own !== undefined))
      .map((node) => ({ serial: node.serial, name: nameOf(node) }));
  }

  #ownScreens(): string[] {
    return this.#services.screencasts.list().flatMap(({ sources }) => sources);
  }

  #serialsOf(sourceIds: readonly string[]): number[] {
    const { catalogue } = this.#services;
    return sourceIds.flatMap((id) =>
      catalogue.find(id)?.online ? catalogue.nodes(id).map(({ serial }) => serial) : [],
    );
  }

  /**
   * Disconnects the application from PipeWire. A screen's node goes too, because the application's session is still open,
   * and would give it a new connection.
   */
  async #endCaptures(graph: Graph, app: string, medium: 'camera' | 'screen'): Promise<void> {
    const ownSerials = this.#serialsOf(this.#ownScreens());
    const doomed: GraphObject[] = [];
    for (const client of clientsOf(graph, app, medium)) {
      const screens = medium === 'screen' ? await this.#screensOf(graph, client) : [];
      if (!screens.some(({ serial }) => ownSerials.includes(serial))) doomed.push(client, ...screens);
    }
    // An object may have gone meanwhile, and one client's nodes go with it.
    for (const object of doomed) {
      await graph.destroy(object).catch((error) => {
        if (graph.has(object)) throw error;
      });
    }
  }

  /** Returns the screens that a client may see, also those that it is not capturing just now. */
  async #screensOf(graph: Graph, client: GraphObject<'Client'>): Promise<GraphObject<'Node'>[]> {
    const byId = await graph.permissionsOf(client).catch((error) => logUnlessRefusal(this.#services.log, error));
    return graph.all('Node').filter((node) => byId?.get(node.id) && isScreenStream(node));
  }

  async #ask<Result>(question: (store: PermissionStore) => Promise<Result>): Promise<Result> {
    try {
      this.#connection ??= this.#connect();
      return await question((await this.#connection).store);
    } catch (cause) {
      if (cause instanceof Refusal) throw cause;
      throw new Refusal('unavailable', `the desktop's permission store cannot be used: ${messageOf(cause)}`, { cause });
    }
  }

  async #connect(): Promise<{ bus: Bus; store: PermissionStore }> {
    // D-Bus is loaded on first use, because a box without a desktop never needs it.
    let bus: Bus | undefined;
    try {
      // The caller has kept this promise by the time that a failure drops it again.
      await Promise.resolve().then(assertCanLoad);
      const [{ Bus }, { PermissionStore }] = await Promise.all([import('../bus.ts'), import('../permission-store.ts')]);
      if (this.#isClosed) throw new Error('the gateway is stopping');
      bus = new Bus(process.env);
      const store = new PermissionStore(bus);
      await store.onChanged((table, id, byApp) => byApp && this.#deleteIfRevoked(store, table, id));
      void bus.closed.then(() => {
        this.#connection = undefined;
      });
      return { bus, store };
    } catch (error) {
      bus?.close();
      this.#connection = undefined;
      throw error;
    }
  }

  /** The portal stores a restore token again when its session closes, even if it has been deleted. */
  #deleteIfRevoked(store: PermissionStore, table: string, id: string): void {
    if (!this.#revokedTokens.includes(id)) return;
    store.deleteEntry(table, id).catch((error) => {
      this.#services.log.warn({ cause: messageOf(error) }, 'a revoked permission has come back');
    });
  }
}
