import { TOO_MANY_GUESSES } from '../causes.ts';
import type { Problem } from '../problem.ts';

/** The gateway refused, and `message` names the cause. `status` is 0 if it could not be reached. */
export class ApiError extends Error {
  override readonly name = 'ApiError';
  readonly status: number;

  constructor(status: number, detail: string, options?: ErrorOptions) {
    super(detail, options);
    this.status = status;
  }

  /** The token is missing, wrong or over, so asking again with it would only count as guessing. */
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

/** For a WebSocket, which cannot have the token in a header. */
export const socketUrl = (url: URL, token: string | undefined): URL =>
  withQuery(url.href.replace(/^http/, 'ws'), { token });

/** `fetch` with the token, or else the cookie. Throws an ApiError for anything but success. */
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
