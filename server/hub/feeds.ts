import { type Command, keyOf, type MediaFrame, type Output, type RenditionId } from '../engine/messages.ts';
import { Feed, type FeedSubscription } from './feed.ts';

export interface Subscription extends FeedSubscription {
  /** To another rung of the ladder. On the way up, the old one plays on until the new one's keyframe. */
  moveTo(rung: number): void;
}

/** One capture's feeds. A rendition is made only while its feed has a subscriber. */
export class Feeds {
  readonly #send: (command: Command) => void;
  readonly #onViewers: (count: number) => void;
  readonly #byKey = new Map<string, { id: RenditionId; feed: Feed }>();
  readonly #subscriptions = new Set<Subscription>();

  constructor(send: (command: Command) => void, onViewers: (count: number) => void) {
    this.#send = send;
    this.#onViewers = onViewers;
  }

  subscribe(output: Output, onFrame: (frame: MediaFrame) => void, firstRung = 0): Subscription {
    let [rung, current] = [firstRung, this.#join({ output, rung: firstRung }, onFrame)];
    let outgoing: FeedSubscription | undefined;
    const dropOutgoing = () => {
      outgoing?.close();
      outgoing = undefined;
    };
    const subscription: Subscription = {
      requestKeyframe: () => current.requestKeyframe(),
      moveTo: (wanted) => {
        if (wanted === rung || !this.#subscriptions.has(subscription)) return;
        // If the last move is not complete, what plays is still the one before.
        if (outgoing) current.close();
        else outgoing = current;
        if (wanted > rung) dropOutgoing();
        rung = wanted;
        const joined = this.#join({ output, rung }, (frame) => {
          if (current === joined) dropOutgoing();
          onFrame(frame);
        });
        current = joined;
      },
      close: () => {
        dropOutgoing();
        current.close();
        if (this.#subscriptions.delete(subscription)) this.#onViewers(this.#subscriptions.size);
      },
    };
    this.#onViewers(this.#subscriptions.add(subscription).size);
    return subscription;
  }

  publish(id: RenditionId, frame: MediaFrame): void {
    this.#byKey.get(keyOf(id))?.feed.publish(frame);
  }

  /** Asks a new run for every rendition in use. */
  restart(): void {
    for (const { id } of this.#byKey.values()) this.#send({ type: 'keyframe', ...id });
  }

  close(): void {
    for (const { feed } of this.#byKey.values()) feed.close();
    this.#byKey.clear();
    this.#subscriptions.clear();
  }

  #join(id: RenditionId, onFrame: (frame: MediaFrame) => void): FeedSubscription {
    const key = keyOf(id);
    const entry = this.#byKey.get(key) ?? { id, feed: new Feed(() => this.#send({ type: 'keyframe', ...id })) };
    this.#byKey.set(key, entry);
    const { requestKeyframe, close } = entry.feed.subscribe(onFrame);
    return {
      requestKeyframe,
      close: () => {
        close();
        if (entry.feed.size > 0 || this.#byKey.get(key) !== entry) return;
        entry.feed.close();
        this.#byKey.delete(key);
        this.#send({ type: 'stop', ...id });
      },
    };
  }
}
