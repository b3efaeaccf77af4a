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

/** `fetch` that throws the problem's detail for anything but success. */
export async function request(url: URL | string, init?: RequestInit): Promise<Response> {
  const response = await fetch(url, init).catch(() => {
    throw new ApiError(0, 'the gateway cannot be reached');
  });
  if (response.ok) return response;
  const problem: Partial<Problem> = await response.json().catch(() => ({}));
  throw new ApiError(response.status, problem.detail ?? `the gateway answered ${response.status}`);
}

export const signIn = (token: string) =>
  request('signin', {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ token }),
  });

export const signOut = () => request('signin', { method: 'DELETE' });
