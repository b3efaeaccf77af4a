import type { Problem } from '../shared/problem.ts';

/** Relative to the page, so that a proxy's prefix is kept. */
export const apiUrl = (path: string): URL => new URL(`api/v1/${path}`, document.baseURI);

export class ApiError extends Error {
  readonly status: number;

  constructor(status: number, detail: string) {
    super(detail);
    this.status = status;
  }
}

let linkToken: string | undefined;

/** From here on, this token stands in for the cookie. */
export function actWith(token: string): void {
  linkToken = token;
}

export function socketUrl(path: string): URL {
  const url = apiUrl(path);
  url.protocol = url.protocol.replace('http', 'ws');
  if (linkToken !== undefined) url.searchParams.set('token', linkToken);
  return url;
}

/** `fetch` that throws the problem's detail for anything but success. */
export async function request(url: URL | string, init?: RequestInit): Promise<Response> {
  const headers = { ...init?.headers, authorization: `Bearer ${linkToken}` };
  const response = await fetch(url, linkToken === undefined ? init : { ...init, headers, credentials: 'omit' }).catch(
    () => {
      throw new ApiError(0, 'the gateway cannot be reached');
    },
  );
  if (response.ok) return response;
  const problem: Partial<Problem> = await response.json().catch(() => ({}));
  throw new ApiError(response.status, problem.detail ?? `the gateway answered ${response.status}`);
}

export const post = (url: URL | string, body: object = {}) =>
  request(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) });

export const signIn = (token: string) => post('signin', { token });

export const signOut = () => request('signin', { method: 'DELETE' });
