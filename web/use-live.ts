import { useEffect, useState } from 'preact/hooks';
import type { Token } from '../shared/access.ts';
import type { GatewayEvent } from '../shared/events.ts';
import type { PortalStatus, Screencast } from '../shared/portals.ts';
import { includesScope } from '../shared/scopes.ts';
import type { Source } from '../shared/sources.ts';
import { ApiError, apiUrl, request, socketUrl } from './api.ts';

const RECONNECT_MS = 1000;
const TOKEN_ENDED = 1008;

export interface Live {
  status: 'loading' | 'live' | 'unreachable' | 'signed-out';
  token?: Token;
  sources: Source[];
  /** These two are there if the token may see them. */
  camera?: PortalStatus;
  screencasts?: Screencast[];
}

function updated<Item extends { id: string }>(items: Item[], item: Item, type: string): Item[] {
  if (type.endsWith('.removed')) return items.filter(({ id }) => id !== item.id);
  return items.some(({ id }) => id === item.id)
    ? items.map((old) => (old.id === item.id ? item : old))
    : [...items, item];
}

function apply(live: Live, event: GatewayEvent): Live {
  if (event.type === 'snapshot') {
    const { sources = [], camera, screencasts } = event;
    return { ...live, status: 'live', sources, camera, screencasts };
  }
  if ('source' in event) return { ...live, sources: updated(live.sources, event.source, event.type) };
  if ('screencast' in event)
    return { ...live, screencasts: updated(live.screencasts ?? [], event.screencast, event.type) };
  return 'camera' in event ? { ...live, camera: event.camera } : live;
}

function topicsFor({ scopes, sources }: Token): string {
  const sees = (kind: 'camera' | 'screen') => !sources && includesScope(scopes, kind);
  return ['source', sees('camera') && 'portal', sees('screen') && 'screencast'].filter(Boolean).join(',');
}

/** What the token may see of the gateway, kept current through `/events`. */
export function useLive(): Live {
  const [live, setLive] = useState<Live>({ status: 'loading', sources: [] });

  useEffect(() => {
    const stop = new AbortController();
    const { signal } = stop;
    let socket: WebSocket | undefined;

    const retry = () => {
      setLive((before) => ({ ...before, status: 'unreachable' }));
      setTimeout(connect, RECONNECT_MS);
    };
    async function connect() {
      let token: Token;
      try {
        token = await (await request(apiUrl('me'), { signal })).json(); // a refused WebSocket does not say why
      } catch (error) {
        const isRefused = error instanceof ApiError && [401, 429].includes(error.status);
        if (isRefused) setLive({ status: 'signed-out', sources: [] });
        else if (!signal.aborted) retry();
        return;
      }
      socket = new WebSocket(socketUrl(`events?topics=${topicsFor(token)}`));
      const onMessage = ({ data }: MessageEvent<string>) =>
        setLive((before) => apply({ ...before, token }, JSON.parse(data)));
      socket.addEventListener('message', onMessage, { signal });
      socket.addEventListener('close', ({ code }) => (code === TOKEN_ENDED ? connect() : retry()), { signal });
    }

    void connect();
    return () => {
      stop.abort();
      socket?.close();
    };
  }, []);

  return live;
}
