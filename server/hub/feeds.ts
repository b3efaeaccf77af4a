import { Refusal } from '../base/errors.ts';
import type { MediaFrame } from '../codecs/frame.ts';
import { isCustom, type RenditionSpec, renditionKey } from '../codecs/rendition-spec.ts';
import type { Command } from '../engine/messages.ts';
import { Feed, type FeedSubscription } from './feed.ts';

/**
 * A source makes at most this many renditions that have a width, a rate or a quality of their own. The other
 * renditions are few by their nature, so a viewer that moves on the ladder is never refused.
 */
export const MAX_CUSTOM_RENDITIONS = 8;

export interface Subscription extends FeedSubscription {
  /** Changes to another index of the ladder. On the way up, the old rendition plays on until the new one's keyframe. */
  moveTo(index: number): void;
}

/** One capture's feeds. A rendition is made only while its feed has a subscriber. */
export class Feeds {
  readonly #send: (command: Command) => void;
  readonly #onViewers: (count: number) => void;
  readonly #byKey = new Map<string, { spec: RenditionSpec; feed: Feed }>();
  readonly #subscriptions = new Set<Subscription>();
  readonly #claims = new Set<{ spec: RenditionSpec; isViewer: boolean }>();

  constructor(send: (command: Command) => void, onViewers: (count: number) => void) {
    this.#send = send;
    this.#onViewers = onViewers;
  }

  /** Throws a Refusal if the specification would be one custom rendition too many. */
  subscribe(spec: RenditionSpec, onFrame: (frame: MediaFrame) => void): Subscription {
    this.#assertRoomFor(spec);
    let index = spec.index ?? 0;
    let current = this.#join(spec, onFrame);
    /** The rendition that still plays during a move. */
    let outgoing: FeedSubscription | undefined;
    const dropOutgoing = () => {
      outgoing?.close();
      outgoing = undefined;
    };
    const subscription: Subscription = {
      requestKeyframe: () => current.requestKeyframe(),
      requestRepeat: () => current.requestRepeat(),
      setBusy: (isBusy) => current.setBusy?.(isBusy),
      moveTo: (wanted) => {
        if (wanted === index || !this.#subscriptions.has(subscription)) return;
        if (isCustom(spec)) throw new Error('a custom rendition is not on the ladder');
        // If the last move has not completed, its target never played, and the rendition before it plays on.
        if (outgoing) current.close();
        else outgoing = current;
        if (wanted > index) dropOutgoing();
        index = wanted;
        const joined = this.#join({ ...spec, index }, (frame) => {
          if (current === joined) dropOutgoing();
          onFrame(frame);
        });
        current = joined;
      },
      close: () => {
        dropOutgoing();
        current.close();
        if (this.#subscriptions.delete(subscription)) this.#countViewers();
      },
    };
    this.#subscriptions.add(subscription);
    this.#countViewers();
    return subscription;
  }

  /**
   * Takes a rendition's place for a reader of stills, which needs no feed. Throws a Refusal if the specification would be
   * one custom rendition too many.
   */
  claim(spec: RenditionSpec, isViewer: boolean): { close(): void } {
    this.#assertRoomFor(spec);
    const claim = { spec, isViewer };
    this.#claims.add(claim);
    if (isViewer) this.#countViewers();
    return { close: () => this.#claims.delete(claim) && isViewer && this.#countViewers() };
  }

  /** Subscribes without being counted as a viewer. */
  tap(spec: RenditionSpec, onFrame: (frame: MediaFrame) => void): FeedSubscription {
    this.#assertRoomFor(spec);
    return this.#join(spec, onFrame);
  }

  publish(key: string, frame: MediaFrame): void {
    this.#byKey.get(key)?.feed.publish(frame);
  }

  /** Asks a new run for every rendition that is in use. */
  restart(): void {
    for (const { spec } of this.#byKey.values()) this.#send({ type: 'keyframe', spec });
  }

  close(): void {
    for (const { feed } of this.#byKey.values()) feed.close();
    this.#byKey.clear();
    this.#subscriptions.clear();
    this.#claims.clear();
  }

  #countViewers(): void {
    this.#onViewers(this.#subscriptions.size + [...this.#claims].filter(({ isViewer }) => isViewer).length);
  }

  #assertRoomFor(spec: RenditionSpec): void {
    if (!isCustom(spec)) return;
    const specs = [...this.#byKey.values(), ...this.#claims].map((entry) => entry.spec);
    const custom = new Set(specs.filter(isCustom).map(renditionKey));
    if (custom.size < MAX_CUSTOM_RENDITIONS || custom.has(renditionKey(spec))) return;
    const inUse = [...custom].join('; ');
    throw new Refusal('unavailable', `the source makes ${custom.size} custom renditions, which is the limit: ${inUse}`);
  }

  #join(spec: RenditionSpec, onFrame: (frame: MediaFrame) => void): FeedSubscription {
    const key = renditionKey(spec);
    const entry = this.#byKey.get(key) ?? { spec, feed: new Feed((type) => this.#send({ type, spec })) };
    this.#byKey.set(key, entry);
    const { close, ...requests } = entry.feed.subscribe(onFrame);
    return {
      ...requests,
      close: () => {
        close();
        if (entry.feed.size > 0 || this.#byKey.get(key) !== entry) return;
        entry.feed.close();
        this.#byKey.delete(key);
        this.#send({ type: 'stop', spec });
      },
    };
  }
}
