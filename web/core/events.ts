import type { ApiError, GatewayEvent, Token, Topic } from '../../shared/client/index.ts';
import { api } from './api.ts';

const RECONNECT_MS = 1000;
const TOKEN_ENDED = 1008;

export interface Follower {
  topicsFor(token: Token): Topic[];
  onEvent(event: GatewayEvent, token: Token): void;
  /** After `refused` it tries no more, since that would count as guessing. */
  onTrouble?(trouble: 'unreachable' | 'refused'): void;
}

/** Keeps `/events` open. Each connection begins with a snapshot. Returns what stops it. */
export function followEvents({ topicsFor, onEvent, onTrouble }: Follower): () => void {
  let socket: { close(): void } | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let isStopped = false;

  function retry(): void {
    onTrouble?.('unreachable');
    timer = setTimeout(connect, RECONNECT_MS);
  }
  async function connect(): Promise<void> {
    // A refused WebSocket does not say why, so this is asked first.
    const token = await api.tokens.me().catch((error: ApiError) => error);
    if (isStopped) return;
    if (token instanceof Error) return token.isAboutToken ? onTrouble?.('refused') : retry();
    socket = api.events({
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
