import { useEffect, useState } from 'preact/hooks';

export const sourceHref = (id: string): string => `#/sources/${id}`;

/** The view that the URL's fragment names, so that reload, back and bookmarks work. */
export function useRoute(): { sourceId: string | undefined; isExpiredLink: boolean } {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = () => setHash(location.hash);
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, []);
  return { sourceId: hash.match(/^#\/sources\/(.+)$/)?.[1], isExpiredLink: hash === '#/expired' };
}
