import { ApiError, type GatewayEvent, type Pipeglass, type Token, type Topic } from '../../shared/client/index.ts';
import { api } from './api.ts';

const RECONNECT_MS = 1000;
/** A gateway that hangs keeps its sockets open. So it is asked this often, and gets this long to answer. */
const CHECK_MS = { every: 3000, answer: 4000 };
const TOKEN_ENDED = 1008;

export type Failure = 'unreachable' | 'silent' | 'refused';

export interface Follower {
  topicsFor(token: Token): Topic[];
  onEvent(event: GatewayEvent, token: Token): void;
  /** Called when the connection fails. After `refused` there is no retry, because that would count as guessing. */
  onFailure?(failure: Failure, error?: ApiError): void;
}

function failureOf(error: Error): Failure {
  if (!(error instanceof ApiError)) return 'silent';
  // A user with no role gets 403.
  return error.isAboutToken || error.status === 403 ? 'refused' : 'unreachable';
}

/** Keeps `/events` open, and returns a function that stops it. Each connection begins with a snapshot. */
export function followEvents({ topicsFor, onEvent, onFailure }: Follower, client: Pipeglass = api): () => void {
  let open: { socket: { close(): void }; tokenId: string } | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  /** Counts the checks that were planned, so that the answer to an earlier one is dropped. */
  let turn = 0;

  function hangUp(): void {
    open?.socket.close();
    open = undefined;
  }
  function checkIn(delayMs: number | undefined): void {
    turn++;
    clearTimeout(timer);
    if (delayMs !== undefined) timer = setTimeout(check, delayMs, turn);
  }
  function fail(failure: Failure, error?: ApiError): void {
    hangUp();
    checkIn(failure === 'refused' ? undefined : RECONNECT_MS);
    onFailure?.(failure, error);
  }
  function onClose(code: number): void {
    hangUp();
    if (code === TOKEN_ENDED) checkIn(0);
    else fail('unreachable');
  }
  /** Asks who we are. A browser does not say why a WebSocket was refused, and another tab may have changed the cookie. */
  async function check(ownTurn: number): Promise<void> {
    const token: Token | Error = await client
      .request('me', { signal: AbortSignal.timeout(CHECK_MS.answer) })
      .then((response) => response.json())
      .catch((error: Error) => error);
    if (turn !== ownTurn) return;
    if (token instanceof Error) return fail(failureOf(token), token instanceof ApiError ? token : undefined);
    checkIn(CHECK_MS.every);
    if (open?.tokenId === token.id) return;
    hangUp();
    const socket = client.events({ topics: topicsFor(token), onEvent: (event) => onEvent(event, token), onClose });
    open = { socket, tokenId: token.id };
  }

  void check(turn);
  return () => {
    checkIn(undefined);
    hangUp();
  };
}
