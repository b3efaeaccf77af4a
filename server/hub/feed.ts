import { Throttle } from '../base/throttle.ts';
import type { MediaFrame } from '../codecs/frame.ts';

/** However many viewers join or ask for a keyframe, the encoder soon makes no more than one a second. */
const KEYFRAME_SPACING = { firstMs: 200, mostMs: 1000, calmMs: 200 };

export interface FeedSubscription {
  /** Asks for a keyframe, after the consumer has lost data. */
  requestKeyframe(): void;
  close(): void;
}

/** Hands one rendition's frames to every subscriber. Each subscriber starts at a keyframe. */
export class Feed {
  readonly #keyframes: Throttle;
  readonly #subscribers = new Set<{ onFrame(frame: MediaFrame): void; started: boolean }>();

  constructor(makeKeyframe: () => void) {
    this.#keyframes = new Throttle(KEYFRAME_SPACING, makeKeyframe);
  }

  get size(): number {
    return this.#subscribers.size;
  }

  subscribe(onFrame: (frame: MediaFrame) => void): FeedSubscription {
    const subscriber = { onFrame, started: false };
    this.#subscribers.add(subscriber);
    this.#keyframes.request();
    return {
      requestKeyframe: () => this.#subscribers.has(subscriber) && this.#keyframes.request(),
      close: () => this.#subscribers.delete(subscriber),
    };
  }

  publish(frame: MediaFrame): void {
    if (frame.keyframe) this.#keyframes.satisfy();
    for (const subscriber of this.#subscribers) {
      subscriber.started ||= frame.keyframe;
      if (subscriber.started) subscriber.onFrame(frame);
    }
  }

  close(): void {
    this.#keyframes.close();
    this.#subscribers.clear();
  }
}
