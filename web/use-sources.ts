import { useEffect, useState } from 'preact/hooks';
import type { GatewayEvent } from '../shared/events.ts';
import type { Source } from '../shared/sources.ts';
import { ApiError, apiUrl, request } from './api.ts';

const RECONNECT_MS = 1000;

export interface Live {
  status: 'loading' | 'live' | 'unreachable' | 'signed-out';
  sources: Source[];
}

function apply(sources: Source[], event: GatewayEvent): Source[] {
  if (event.type === 'snapshot') return event.sources ?? [];
  if (!('source' in event)) return sources;
  const others = sources.filter(({ id }) => id !== event.source.id);
  return event.type === 'source.removed' ? others : [...others, event.source];
}

/** The sources, kept current through `/events`. */
export function useSources(): Live {
  const [live, setLive] = useState<Live>({ status: 'loading', sources: [] });

  useEffect(() => {
    const stop = new AbortController();
    const { signal } = stop;
    let socket: WebSocket | undefined;

    const retry = () => {
      setLive(({ sources }) => ({ status: 'unreachable', sources }));
      setTimeout(connect, RECONNECT_MS);
    };
    async function connect() {
      try {
        await request(apiUrl('sources'), { signal }); // a refused WebSocket does not say why; this does
      } catch (error) {
        if (error instanceof ApiError && error.status === 401) setLive({ status: 'signed-out', sources: [] });
        else if (!signal.aborted) retry();
        return;
      }
      socket = new WebSocket(apiUrl('events?topics=source').href.replace(/^http/, 'ws'));
      const onMessage = ({ data }: MessageEvent<string>) =>
        setLive(({ sources }) => ({ status: 'live', sources: apply(sources, JSON.parse(data)) }));
      socket.addEventListener('message', onMessage, { signal });
      socket.addEventListener('close', retry, { signal });
    }

    void connect();
    return () => {
      stop.abort();
      socket?.close();
    };
  }, []);

  return live;
}
