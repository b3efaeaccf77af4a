import { ApiError, Pipeglass } from '../../shared/client/index.ts';

/** The API's root is relative to the page, so that a proxy's prefix is kept. */
export const root = new URL('.', document.baseURI);

export const api = new Pipeglass({ url: root });

export const signIn = (token: string) =>
  api.request(new URL('signin', root), {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ token }),
  });

export const signOut = () => api.request(new URL('signin', root), { method: 'DELETE' });

/** A `catch` handler for a removal. What has gone already is as the user wants it. */
export function unlessGone(error: unknown): void {
  if (!(error instanceof ApiError && error.status === 404)) throw error;
}
