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

export function useRoute(): { view: string | undefined; detail: string | undefined } {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = () => setHash(location.hash);
    follow();
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, []);
  const [, view, detail] = hash.split('/');
  return { view: view || undefined, detail: detail ? decoded(detail) : undefined };
}
