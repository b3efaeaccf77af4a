import type { Catalogue } from './catalogue.ts';
import type { DiscoveryListener } from './discovery.ts';

/**
 * Best first. A screencast is ours only for as long as its session lasts, even where the host shows its node.
 * Of a camera the host knows more: its device, and so its microphone.
 */
const PRECEDENCE = ['screencast', 'host', 'camera-portal'] as const;

/** Lists a node once, however many ways lead to it. It stays with the best way that has ever offered it. */
export class Merger {
  readonly #catalogue: Pick<Catalogue, 'found' | 'lost'>;
  readonly #claims = new Map<string, { rank: number; offers: number }>();

  constructor(catalogue: Pick<Catalogue, 'found' | 'lost'>) {
    this.#catalogue = catalogue;
  }

  /** Closing it loses every node that it has found. */
  open(way: (typeof PRECEDENCE)[number]): DiscoveryListener & { close(): void } {
    const [rank, keys] = [PRECEDENCE.indexOf(way), new Set<string>()];
    let isClosed = false;
    const lost = (key: string) => {
      const claim = this.#claims.get(key);
      if (!claim || !keys.delete(key)) return;
      if (--claim.offers === 0) this.#claims.delete(key);
      if (claim.rank === rank) this.#catalogue.lost(key);
    };
    return {
      lost,
      found: (node) => {
        if (isClosed) return;
        const claim = this.#claims.get(node.key) ?? { rank, offers: 0 };
        this.#claims.set(node.key, claim);
        if (!keys.has(node.key)) claim.offers++;
        keys.add(node.key);
        claim.rank = Math.min(claim.rank, rank);
        if (claim.rank === rank) this.#catalogue.found(node);
      },
      close() {
        isClosed = true;
        for (const key of keys) lost(key);
      },
    };
  }
}
