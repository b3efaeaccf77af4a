// Keeps a current copy of what the token may see of the gateway.
import { createContext } from 'preact';
import { useContext, useEffect, useState } from 'preact/hooks';
import type {
  ApiError,
  GatewayEvent,
  Pipeglass,
  Scope,
  Snapshot,
  Source,
  Token,
  Topic,
} from '../../shared/client/index.ts';
import { covers, hasEverywhere, includesScope } from '../../shared/scopes.ts';
import { type Failure, type Follower, followEvents } from './events.ts';

/** The gateway's state. A list is missing if the token may not see it. */
export interface Live extends Omit<Snapshot, 'type'> {
  token: Token;
  sources: Source[];
  /** The gateway does not answer, so all of this may have changed. */
  isStale?: boolean;
}

export interface Connection {
  status: 'loading' | 'live' | Failure;
  /** The last known state. It stays while the gateway is unreachable. */
  live?: Live;
  refusal?: ApiError | undefined;
}

function updated<Item>(items: Item[] = [], item: Item, key: keyof Item, type: string): Item[] {
  const at = items.findIndex((old) => old[key] === item[key]);
  if (type.endsWith('.removed')) return items.filter((_, index) => index !== at);
  return at < 0 ? [...items, item] : items.with(at, item);
}

function changeOf(live: Live, event: GatewayEvent): Partial<Live> {
  const { type } = event;
  if ('source' in event) return { sources: updated(live.sources, event.source, 'id', type) };
  if ('session' in event) return { sessions: updated(live.sessions, event.session, 'id', type) };
  if ('screencast' in event) return { screencasts: updated(live.screencasts, event.screencast, 'id', type) };
  if ('publication' in event) return { publications: updated(live.publications, event.publication, 'name', type) };
  if ('port' in event) return { midi: updated(live.midi, event.port, 'id', type) };
  if ('relay' in event) return { relays: updated(live.relays, event.relay, 'id', type) };
  return type === 'portal.changed' ? { camera: event.camera } : {};
}

/** Returns every topic that the token may see, except the registry, which is large and which only the graph needs. */
function topicsFor({ scopes, sources, roles = [{ scopes, sources }] }: Token): Topic[] {
  const when = (scope: Scope, ...topics: Topic[]) => (includesScope(scopes, scope) ? topics : []);
  const portals: Topic[] = [];
  if (hasEverywhere(roles, 'camera')) portals.push('portal');
  if (hasEverywhere(roles, 'screen')) portals.push('screencast');
  return [
    'source',
    ...portals,
    ...when('midi', 'midi'),
    ...when('publish', 'publication'),
    ...when('admin', 'session', 'relay'),
  ];
}

/**
 * Marks the state as stale, and every source as unwatched, because no stream outlasts its gateway. A thumbnail would otherwise switch a camera
 * on after a restart.
 */
const stale = (live: Live): Live => ({
  ...live,
  isStale: true,
  sessions: live.sessions && [],
  sources: live.sources.map((source) => ({ ...source, viewers: 0 })),
});

/** Without a client, it uses the cookie. */
export function useConnection(client?: Pipeglass): Connection {
  const [connection, setConnection] = useState<Connection>({ status: 'loading' });
  const follower: Follower = {
    topicsFor,
    onFailure: (status, refusal) => setConnection(({ live }) => ({ status, live: live && stale(live), refusal })),
    onEvent: (event, token) =>
      setConnection(({ live }) => ({
        status: 'live',
        live:
          event.type === 'snapshot' ? { sources: [], ...event, token } : live && { ...live, ...changeOf(live, event) },
      })),
  };
  useEffect(() => followEvents(follower, client), []);
  return connection;
}

export const LiveContext = createContext<Live | undefined>(undefined);

interface Questions {
  may(scope: Scope): boolean;
  /** The scope `status` lists sources that the token may not play. */
  mayPlay(source: Source): boolean;
  nameOf(sourceId: string): string;
}

export function useLive(): Live & Questions {
  const live = useContext(LiveContext) as Live;
  return {
    ...live,
    may: (scope) => includesScope(live.token.scopes, scope),
    mayPlay: ({ id, kind }) =>
      (live.token.roles ?? [live.token]).some((role) => covers(role, { scopes: [kind], sources: [id] })),
    nameOf: (sourceId) => [...live.sources, ...(live.midi ?? [])].find(({ id }) => id === sourceId)?.name ?? sourceId,
  };
}
