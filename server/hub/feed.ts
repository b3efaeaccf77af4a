import { Throttle } from '../base/throttle.ts';
import type { MediaFrame } from '../codecs/frame.ts';
import { FanOut } from './fan-out.ts';

/** However many viewers join or ask for a keyframe, the encoder soon makes no more than one a second. */
const KEYFRAME_SPACING = { firstMs: 200, mostMs: 1000, calmMs: 200 };

export interface FeedSubscription {
  /** Asks for a keyframe, after the consumer has lost data. */
  requestKeyframe(): void;
  /** Asks for the newest picture again, for a consumer that needs frames more often than a still picture has them. */
  requestRepeat(): void;
  /** Says whether the consumer is busy with a whole picture. While all of a feed's are, no picture is made. */
  setBusy?(isBusy: boolean): void;
  close(): void;
}

type Ask = (wish: 'keyframe' | 'repeat' | 'pause' | 'resume') => void;

interface Subscriber {
  onFrame(frame: MediaFrame): void;
  /** Which stream the subscriber is decoding. It is unset until its first keyframe. */
  follows?: 'main' | 'bridge';
  wantsKeyframe: boolean;
}

/** The main stream's keyframe takes every subscriber along. A bridge's takes only those that need one. */
function deliver(subscriber: Subscriber, frame: MediaFrame): void {
  const stream = frame.isBridge ? 'bridge' : 'main';
  if (frame.keyframe && (stream === 'main' || subscriber.wantsKeyframe)) {
    subscriber.follows = stream;
    subscriber.wantsKeyframe = false;
  }
  if (subscriber.follows === stream) subscriber.onFrame(frame);
}

/** Hands one rendition's frames to every subscriber. Each subscriber starts at a keyframe. */
export class Feed {
  readonly #keyframes: Throttle;
  readonly #repeat: () => void;
  readonly #subscribers = new Set<Subscriber>();
  readonly #fanOut = new FanOut(this.#subscribers, deliver);
  /** A repeat has been asked for, and no frame has come since. */
  #awaitsRepeat = false;
  readonly #ask: Ask;
  readonly #busy = new Set<Subscriber>();
  #isPaused = false;

  constructor(ask: Ask) {
    this.#ask = ask;
    this.#keyframes = new Throttle(KEYFRAME_SPACING, () => ask('keyframe'));
    this.#repeat = () => {
      if (!this.#awaitsRepeat) ask('repeat');
      this.#awaitsRepeat = true;
    };
  }

  get size(): number {
    return this.#subscribers.size;
  }

  subscribe(onFrame: (frame: MediaFrame) => void): FeedSubscription {
    const subscriber: Subscriber = { onFrame, wantsKeyframe: true };
    this.#subscribers.add(subscriber);
    this.#setBusy(subscriber, false);
    this.#keyframes.request();
    return {
      requestKeyframe: () => {
        subscriber.wantsKeyframe = true;
        if (this.#subscribers.has(subscriber)) this.#keyframes.request();
      },
      requestRepeat: this.#repeat,
      setBusy: (isBusy) => this.#setBusy(subscriber, isBusy),
      close: () => {
        this.#subscribers.delete(subscriber);
        this.#setBusy(subscriber, false);
      },
    };
  }

  publish(frame: MediaFrame): void {
    this.#awaitsRepeat = false;
    if (frame.keyframe) this.#keyframes.satisfy();
    this.#fanOut.send(frame);
  }

  close(): void {
    this.#keyframes.close();
    this.#subscribers.clear();
  }

  #setBusy(subscriber: Subscriber, isBusy: boolean): void {
    if (isBusy && this.#subscribers.has(subscriber)) this.#busy.add(subscriber);
    else this.#busy.delete(subscriber);
    const isPaused = this.#busy.size === this.size;
    if (isPaused === this.#isPaused || this.size === 0) return;
    this.#isPaused = isPaused;
    this.#ask(isPaused ? 'pause' : 'resume');
  }
}
