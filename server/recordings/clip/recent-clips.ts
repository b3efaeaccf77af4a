import type { Clock } from '../../base/clock.ts';
import type { Clip } from './clip.ts';

const MAX_CLIPS = 32;
/** How long after its last use a clip still serves a range from its start, and one from further on. */
const KEPT_MS = { start: 10_000, further: 3_600_000 };

/**
 * Remembers the clips that are being played. A player reads one in many ranges, and must get the same bytes each time,
 * though a stretch that reaches to the present keeps growing.
 */
export class RecentClips {
  readonly #clock: Clock;
  /** The clip that was used last comes last. */
  readonly #clips = new Map<string, { clip: Clip; usedAtMs: number }>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** A request for the whole clip finds none, so a download is always up to date. */
  find(key: string, range: keyof typeof KEPT_MS | undefined): Clip | undefined {
    const known = this.#clips.get(key);
    return known && range && this.#clock.nowMs() - known.usedAtMs < KEPT_MS[range] ? known.clip : undefined;
  }

  keep(key: string, clip: Clip): void {
    this.#clips.delete(key);
    this.#clips.set(key, { clip, usedAtMs: this.#clock.nowMs() });
    const [oldest] = this.#clips.keys();
    if (oldest !== undefined && this.#clips.size > MAX_CLIPS) this.#clips.delete(oldest);
  }

  clear(): void {
    this.#clips.clear();
  }
}
