import type { Clock, Timer } from '../base/clock.ts';
import type { MediaFrame } from '../codecs/frame.ts';
import type { RenditionSpec } from '../codecs/rendition-spec.ts';
import type { OwnKeyframes } from '../engine/messages.ts';
import type { Feeds, Subscription } from './feeds.ts';

/** What an output needs whose readers cut a stream at its keyframes, and cannot ask for one. */
export interface KeyframeNeed {
  /** An encoder is asked for a keyframe this long after the last. */
  readonly periodMs: number;
  /** A camera's own keyframes serve if they are no further apart than this. */
  readonly longestOwnMs: number;
}

export interface PeriodicOptions {
  feeds: Pick<Feeds, 'subscribe'>;
  clock: Clock;
  spec: RenditionSpec;
  need: KeyframeNeed;
  onFrame(frame: MediaFrame): void;
  onClose(): void;
}

/**
 * A subscription that gets keyframes regularly. Of an H.264 camera it gets the camera's own stream or an encoded one,
 * and no bridge between them, because recorders keep the first SPS that they see.
 */
export class PeriodicSubscription implements Subscription {
  readonly #options: PeriodicOptions;
  /**
   * With `shared`, the rendition is encoded anyway. With `own`, the camera's keyframes serve. With `apart`, they are too
   * rare, and a rendition is encoded beside the camera's stream.
   */
  #way: 'undecided' | 'shared' | 'own' | 'apart' = 'undecided';
  #subscription: Subscription;
  #timer: Timer | undefined;
  #needsKeyframe = true;
  #isAfterRestart = false;

  constructor(options: PeriodicOptions, state: OwnKeyframes | undefined) {
    this.#options = options;
    this.#subscription = this.#subscribe(options.spec);
    this.#askLater();
    if (state) this.follow(state);
  }

  /** Takes the worker's news. Without any, the run has ended. */
  follow(state: OwnKeyframes | undefined): void {
    const { spec, need } = this.#options;
    if (!state) {
      this.#needsKeyframe = true;
      this.#isAfterRestart = true;
    }
    if (this.#way === 'apart') return;
    if (!state) this.#way = 'undecided';
    else if (!state.passes || spec.index) this.#way = 'shared';
    else if (state.gapMs > need.longestOwnMs) this.#moveApart();
    // A rendition of a simpler profile than the camera's is encoded in spite of all.
    else if (state.isComplete) this.#way = spec.profile === 'high' ? 'own' : 'shared';
  }

  requestKeyframe(): void {
    if (this.#way === 'shared' || this.#way === 'apart') this.#subscription.requestKeyframe();
  }

  requestRepeat(): void {
    this.#subscription.requestRepeat();
  }

  moveTo(): void {
    throw new Error('a subscription with periodic keyframes stays at its place on the ladder');
  }

  close(): void {
    this.#timer?.close();
    this.#subscription.close();
    this.#options.onClose();
  }

  #subscribe(spec: RenditionSpec): Subscription {
    return this.#options.feeds.subscribe(spec, (frame) => this.#onFrame(frame));
  }

  #moveApart(): void {
    this.#way = 'apart';
    this.#subscription.close();
    this.#subscription = this.#subscribe({ ...this.#options.spec, profile: undefined, isEncoded: true });
  }

  #askLater(): void {
    this.#timer?.close();
    this.#timer = this.#options.clock.after(this.#options.need.periodMs, () => {
      this.#askLater();
      this.requestKeyframe();
    });
  }

  #onFrame(frame: MediaFrame): void {
    const canStart = frame.keyframe && this.#way !== 'undecided' && (this.#way !== 'own' || frame.isOwn);
    if (this.#needsKeyframe && !canStart) return;
    const { onFrame } = this.#options;
    const isAfterRestart = this.#isAfterRestart;
    this.#needsKeyframe = false;
    this.#isAfterRestart = false;
    if (frame.keyframe) this.#askLater();
    onFrame(isAfterRestart ? { ...frame, isAfterRestart } : frame);
  }
}
