import type { Catalogue } from './catalogue.ts';
import type { DiscoveryListener } from './discovery.ts';

/**
 * The origins, best first. A screencast comes before the host, because we may use its node only while its session
 * lasts. The host comes before the Camera portal, because it also knows a camera's device, and so its microphone.
 */
const PRECEDENCE = ['screencast', 'host', 'camera-portal'] as const;

/** Lists a node once, however many origins offer it. The node stays with the best origin that has ever offered it. */
export class Merger {
  readonly #catalogue: Pick<Catalogue, 'found' | 'lost'>;
  readonly #claims = new Map<string, { rank: number; offers: number }>();

  constructor(catalogue: Pick<Catalogue, 'found' | 'lost'>) {
    this.#catalogue = catalogue;
  }

  /** Opens a listener for one origin. Closing it removes every node that it has found. */
  open(way: (typeof PRECEDENCE)[number]): DiscoveryListener & { close(): void } {
    const rank = PRECEDENCE.indexOf(way);
    const keys = new Set<string>();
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
