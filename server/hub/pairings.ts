import type { SourceEvent } from '../../shared/events.ts';
import { isAudio } from '../../shared/kinds.ts';

/** Tells streams when the sound that is paired with their picture may have changed. */
export class Pairings {
  readonly #byPicture = new Map<string, { audio: string | null | undefined; followers: Set<() => void> }>();

  /** Calls `follower` until the result is closed. */
  follow(pictureId: string, follower: () => void): { close(): void } {
    const entry = this.#byPicture.get(pictureId) ?? { audio: undefined, followers: new Set() };
    this.#byPicture.set(pictureId, entry);
    entry.followers.add(follower);
    // The pairing may have changed while the stream was being negotiated. Its owner gets to set up first.
    queueMicrotask(() => entry.followers.has(follower) && follower());
    return {
      close: () => {
        if (entry.followers.delete(follower) && entry.followers.size === 0) this.#byPicture.delete(pictureId);
      },
    };
  }

  /** Most events only count viewers, and must cost nothing for each of a crowd. */
  onEvent({ type, source }: SourceEvent): void {
    const hasSoundComeOrGone = isAudio(source.kind) && type !== 'source.changed';
    for (const [id, entry] of this.#byPicture) {
      const isRepaired = id === source.id && entry.audio !== source.audio;
      if (isRepaired) entry.audio = source.audio;
      if (!isRepaired && !hasSoundComeOrGone) continue;
      // Following changes the catalogue, which is in the middle of announcing this.
      queueMicrotask(() => {
        for (const follower of entry.followers) follower();
      });
    }
  }
}
