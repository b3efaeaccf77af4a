import type { MediaFrame } from './messages.ts';

/** Requests closer together than this share one keyframe, so that no viewer can ruin the picture for the rest. */
const KEYFRAME_SPACING_MS = 200;

export interface Subscription {
  /** For a consumer that has lost data. */
  requestKeyframe(): void;
  close(): void;
}

/** One rendition's frames, handed to every subscriber. Each starts at a keyframe. */
export class Feed {
  readonly #makeKeyframe: () => void;
  readonly #subscribers = new Set<{ onFrame(frame: MediaFrame): void; started: boolean }>();
  #spacing: NodeJS.Timeout | undefined;
  #isKeyframeOwed = false;

  constructor(makeKeyframe: () => void) {
    this.#makeKeyframe = makeKeyframe;
  }

  get size(): number {
    return this.#subscribers.size;
  }

  subscribe(onFrame: (frame: MediaFrame) => void): Subscription {
    const subscriber = { onFrame, started: false };
    this.#subscribers.add(subscriber);
    this.#requestKeyframe();
    return {
      requestKeyframe: () => this.#subscribers.has(subscriber) && this.#requestKeyframe(),
      close: () => this.#subscribers.delete(subscriber),
    };
  }

  publish(frame: MediaFrame): void {
    if (frame.keyframe) this.#isKeyframeOwed = false;
    for (const subscriber of this.#subscribers) {
      subscriber.started ||= frame.keyframe;
      if (subscriber.started) subscriber.onFrame(frame);
    }
  }

  close(): void {
    clearTimeout(this.#spacing);
    this.#subscribers.clear();
  }

  #requestKeyframe(): void {
    this.#isKeyframeOwed = this.#spacing !== undefined;
    if (this.#isKeyframeOwed) return;
    this.#spacing = setTimeout(() => {
      this.#spacing = undefined;
      if (this.#isKeyframeOwed) this.#requestKeyframe();
    }, KEYFRAME_SPACING_MS);
    this.#makeKeyframe();
  }
}
