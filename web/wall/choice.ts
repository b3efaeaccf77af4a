// Which sources a wall shows is in its URL, as a list of ids with commas between them.
import { root } from '../core/api.ts';

/** Each tile is a stream to decode, so a URL is not followed past this many. */
export const MAX_TILES = 36;

export const idsIn = (list: string | null | undefined): string[] =>
  [...new Set(list?.split(',').filter(Boolean))].slice(0, MAX_TILES);

/** Returns the URL of the wall by itself. The token is in the fragment, which reaches no server and no log. */
export function displayUrl(ids: string[], token?: string): string {
  const url = new URL(`wall.html?sources=${ids.map(encodeURIComponent).join()}`, root);
  url.hash = token ?? '';
  return url.href;
}
