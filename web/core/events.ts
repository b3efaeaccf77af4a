import type { ApiError, GatewayEvent, Pipeglass, Token, Topic } from '../../shared/client/index.ts';
import { api } from './api.ts';

const RECONNECT_MS = 1000;
const TOKEN_ENDED = 1008;

export interface Follower {
  topicsFor(token: Token): Topic[];
  onEvent(event: GatewayEvent, token: Token): void;
  /** Called when the connection fails. After `refused` there is no retry, because that would count as guessing. */
  onFailure?(failure: 'unreachable' | 'refused', error?: ApiError): void;
}

/** Keeps `/events` open, and returns a function that stops it. Each connection begins with a snapshot. */
export function followEvents({ topicsFor, onEvent, onFailure }: Follower, client: Pipeglass = api): () => void {
  let socket: { close(): void } | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let isStopped = false;

  function retry(): void {
    onFailure?.('unreachable');
    timer = setTimeout(connect, RECONNECT_MS);
  }
  async function connect(): Promise<void> {
    // The token is checked first, because a browser does not say why a WebSocket was refused.
    const token = await client.tokens.me().catch((error: ApiError) => error);
    if (isStopped) return;
    // A user with no role gets 403.
    if (token instanceof Error)
      return token.isAboutToken || token.status === 403 ? onFailure?.('refused', token) : retry();
    socket = client.events({
      topics: topicsFor(token),
      onEvent: (event) => onEvent(event, token),
      onClose: (code) => (code === TOKEN_ENDED ? connect() : retry()),
    });
  }

  void connect();
  return () => {
    isStopped = true;
    clearTimeout(timer);
    socket?.close();
  };
}
