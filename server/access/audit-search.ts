// Finds entries in the audit log.
import type { AuditEntry, AuditPage, AuditQuery } from '../../shared/access.ts';

export type AuditSearch = Pick<AuditQuery, 'type' | 'search' | 'tokenId' | 'source' | 'limit'> & {
  fromMs: number;
  toMs: number;
};

/** `entries` has the newest first. `nameOf` gives a source's name for people, which a search finds too. */
export function searchAudit(
  entries: readonly AuditEntry[],
  { type, search = '', tokenId, source, fromMs, toMs, limit }: AuditSearch,
  nameOf: (sourceId: string) => string | undefined,
): AuditPage {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  function hasWords(entry: AuditEntry): boolean {
    const { what, detail, token, address } = entry;
    const parts = [entry.type, what, detail, token?.id, token?.name, address, entry.source, nameOf(entry.source ?? '')];
    const text = parts.join(' ').toLowerCase();
    return words.every((word) => text.includes(word));
  }
  function matches(entry: AuditEntry): boolean {
    const timeMs = Date.parse(entry.time);
    const isOfToken = !tokenId || entry.token?.id === tokenId || entry.what.includes(`the token ${tokenId} (`);
    const isOfSource = !source || entry.source === source;
    const isInTime = timeMs >= fromMs && timeMs < toMs;
    return entry.type === (type ?? entry.type) && isOfToken && isOfSource && isInTime && (!search || hasWords(entry));
  }
  const holders = new Map(entries.flatMap(({ token }) => (token ? [[token.id, token] as const] : [])));
  return {
    entries: entries.filter(matches).slice(0, limit),
    tokens: [...holders.values()].sort((a, b) => a.name.localeCompare(b.name)),
    sources: [...new Set(entries.flatMap((entry) => entry.source ?? []))].sort(),
  };
}
