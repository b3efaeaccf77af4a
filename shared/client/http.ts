import { TOO_MANY_GUESSES } from '../causes.ts';
import type { Problem } from '../problem.ts';

/** A request failed, and `message` names the cause. `status` is 0 if the gateway could not be reached. */
export class ApiError extends Error {
  override readonly name = 'ApiError';
  readonly status: number;

  constructor(status: number, detail: string, options?: ErrorOptions) {
    super(detail, options);
    this.status = status;
  }

  /** Whether the token is missing, wrong, expired or revoked. Asking again with it would count as guessing. */
  get isAboutToken(): boolean {
    return this.status === 401 || this.message === TOO_MANY_GUESSES;
  }
}

export type Query = Record<string, string | number | boolean | undefined>;
export type Init = Omit<RequestInit, 'headers'> & { headers?: Record<string, string> };

export function withQuery(url: URL | string, query: Query = {}): URL {
  const result = new URL(url);
  for (const [name, value] of Object.entries(query))
    if (value !== undefined) result.searchParams.set(name, String(value));
  return result;
}

/** Returns a WebSocket's URL. The token goes in the query, because a browser's WebSocket cannot set headers. */
export const socketUrl = (url: URL, token: string | undefined): URL =>
  withQuery(url.href.replace(/^http/, 'ws'), { token });

/** Calls `fetch` with the token, or else with the cookie. Throws an ApiError for anything but success. */
export async function request(url: URL, token: string | undefined, init: Init = {}): Promise<Response> {
  const withToken: Init = {
    ...init,
    headers: { ...init.headers, authorization: `Bearer ${token}` },
    credentials: 'omit',
  };
  const response = await fetch(url, token === undefined ? init : withToken).catch((cause) => {
    throw init.signal?.aborted ? cause : new ApiError(0, 'the gateway cannot be reached', { cause });
  });
  if (response.ok) return response;
  const problem = (await response.json().catch(() => null)) as Partial<Problem> | null;
  throw new ApiError(response.status, problem?.detail ?? `the gateway answered ${response.status}`);
}
