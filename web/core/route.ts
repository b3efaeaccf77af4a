// The view is named by the URL's fragment, so reload, back and bookmarks work under any prefix.
import { useEffect, useState } from 'preact/hooks';

export const href = (view: string, detail?: string | number): string =>
  `#/${view}${detail === undefined ? '' : `/${encodeURIComponent(detail)}`}`;

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch (error) {
    if (!(error instanceof URIError)) throw error;
    return text;
  }
}

export interface Route {
  view: string | undefined;
  detail: string | undefined;
  query: URLSearchParams;
}

/** Puts a view's filters into the URL. That makes no entry in the history, so Back leaves the view. */
export function setQuery(values: Record<string, string>): void {
  const query = new URLSearchParams(Object.entries(values).filter(([, value]) => value)).toString();
  history.replaceState(null, '', `${location.hash.split('?')[0]}${query && `?${query}`}`);
  dispatchEvent(new HashChangeEvent('hashchange'));
}

export function useRoute(): Route {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = () => setHash(location.hash);
    follow();
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, []);
  const [path = '', query] = hash.split('?');
  const [, view, detail] = path.split('/');
  return { view: view || undefined, detail: detail ? decoded(detail) : undefined, query: new URLSearchParams(query) };
}
