import type { LinkStats } from '../../shared/access.ts';
import type { ViewerStream } from '../access/sessions.ts';
import { Refusal } from '../base/errors.ts';
import { FrameCounts, type MediaFrame } from '../codecs/frame.ts';
import type { RenditionSpec } from '../codecs/rendition-spec.ts';
import type { StillWish } from '../engine/messages.ts';
import type { Capture } from './capture.ts';
import { Ending } from './ending.ts';
import type { FeedSubscription } from './feed.ts';
import type { Subscription } from './feeds.ts';
import type { KeyframeNeed } from './periodic-keyframes.ts';
import type { WaitOptions } from './waiters.ts';

/** The right to use a capture, which runs for as long as anybody holds a lease on it. */
export interface Lease {
  /** It is empty for silence. */
  readonly sourceId: string;
  readonly capture: Pick<Capture, 'subscribe' | 'tap' | 'ready' | 'still' | 'claim'>;
  close(): void;
}

/**
 * All that an output has of the hub, for one viewer, relay or request. It keeps its sources captured, and owns its
 * subscriptions. The output closes it when its peer leaves, and hangs up on its peer when something else closes it.
 */
export class Consumer extends Ending implements ViewerStream {
  /** The output counts here what it has really sent. */
  readonly sent = new FrameCounts();
  /** An output that knows the state of the network to its peer sets this. */
  link: LinkStats | undefined;
  readonly #leases: ReadonlyMap<string, Lease>;
  readonly #subscriptions: { close(): void }[] = [];

  /** Takes over the leases. Each is given under the id by which the output asks for it, which stays when a paired sound changes. */
  constructor(leases: ReadonlyMap<string, Lease>) {
    super();
    this.#leases = leases;
  }

  /** The sources that it gets now. The picture comes first, if there is one. */
  get sourceIds(): string[] {
    return [...this.#leases.values()].map(({ sourceId }) => sourceId).filter(Boolean);
  }

  /** Resolves once frames flow from those sources, or rejects with a Refusal that says why they do not. */
  async ready(sourceIds = [...this.#leases.keys()]): Promise<void> {
    await Promise.all(sourceIds.map((id) => this.#captureOf(id).ready()));
  }

  /**
   * Delivers a rendition's frames, from a keyframe on. With `keyframes`, further ones come regularly. Throws a Refusal if
   * the source has too many renditions.
   */
  subscribe(
    sourceId: string,
    spec: RenditionSpec,
    onFrame: (frame: MediaFrame) => void,
    keyframes?: KeyframeNeed,
  ): Subscription {
    const subscription = this.#captureOf(sourceId).subscribe(spec, onFrame, keyframes);
    this.#subscriptions.push(subscription);
    return subscription;
  }

  /** Delivers a rendition's frames as `subscribe` does, but is not counted among the source's viewers. */
  tap(sourceId: string, spec: RenditionSpec, onFrame: (frame: MediaFrame) => void): FeedSubscription {
    const subscription = this.#captureOf(sourceId).tap(spec, onFrame);
    this.#subscriptions.push(subscription);
    return subscription;
  }

  /** Resolves with the source's newest picture that fits the wish. */
  async still(sourceId: string, wish: StillWish, options?: WaitOptions): Promise<MediaFrame> {
    return this.#captureOf(sourceId).still(wish, options);
  }

  /**
   * Counts the consumer as a viewer that will ask for stills of that specification. Throws a Refusal if the source has too
   * many renditions.
   */
  claim(sourceId: string, spec: RenditionSpec): void {
    this.#subscriptions.push(this.#captureOf(sourceId).claim(spec));
  }

  protected release(): void {
    for (const subscription of this.#subscriptions) subscription.close();
    for (const lease of this.#leases.values()) lease.close();
  }

  #captureOf(sourceId: string): Lease['capture'] {
    if (this.cause !== undefined) throw new Refusal('unavailable', `the stream has ended: ${this.cause}`);
    const lease = this.#leases.get(sourceId);
    if (!lease) throw new Error(`the consumer was not opened for source ${sourceId}`);
    return lease.capture;
  }
}
