import type { Clock, Timer } from '../base/clock.ts';
import type { MediaFrame } from '../codecs/frame.ts';
import type { RenditionSpec } from '../codecs/rendition-spec.ts';
import type { Lease } from './consumer.ts';
import type { Subscription } from './feeds.ts';

/** This stands in place of a source's id for a sound that is silent. */
export const SILENCE = '';

/** The old sound plays on until the new one flows, because a gap would put a player's sound out of step. It gets this long. */
const HANDOVER_MS = 700;
/** A new sound's packet follows the last if it is at least this much later, which is half of a packet. */
const HALF_PACKET_US = 10_000;

/** One subscriber, whose frames come from one sound after another and never go back in time. */
class Track {
  readonly #spec: RenditionSpec;
  readonly #onFrame: (frame: MediaFrame) => void;
  readonly #clock: Clock;
  #current: Subscription | undefined;
  #outgoing: { subscription: Subscription; deadline: Timer } | undefined;
  #lastUs = Number.NEGATIVE_INFINITY;

  constructor(spec: RenditionSpec, onFrame: (frame: MediaFrame) => void, clock: Clock) {
    this.#spec = spec;
    this.#onFrame = onFrame;
    this.#clock = clock;
  }

  moveTo({ capture }: Lease): void {
    // If the last move has not completed, its target never played.
    if (this.#outgoing) this.#current?.close();
    else if (this.#current) {
      const deadline = this.#clock.after(HANDOVER_MS, () => this.#dropOutgoing());
      this.#outgoing = { subscription: this.#current, deadline };
    }
    let hasStarted = false;
    this.#current = capture.subscribe(this.#spec, (frame) => {
      if (!hasStarted && frame.timeUs < this.#lastUs + HALF_PACKET_US) return;
      if (!hasStarted) this.#dropOutgoing();
      hasStarted = true;
      this.#lastUs = frame.timeUs;
      this.#onFrame(frame);
    });
  }

  close(): void {
    this.#dropOutgoing();
    this.#current?.close();
  }

  #dropOutgoing(): void {
    this.#outgoing?.deadline.close();
    this.#outgoing?.subscription.close();
    this.#outgoing = undefined;
  }
}

/**
 * A lease on whichever sound is paired with a picture. Its subscribers go on without a break when that changes. Once they
 * have had a sound they get silence in place of none, because a player waits for every track that it knows of.
 */
export class PairedSound implements Lease {
  readonly #leaseOn: (sourceId: string) => Lease;
  readonly #clock: Clock;
  readonly #tracks = new Set<Track>();
  #current: Lease | undefined;

  /** Without `startsSilent`, nothing at all is delivered until there is a first sound. */
  constructor(sourceId: string, leaseOn: (sourceId: string) => Lease, clock: Clock, startsSilent = false) {
    this.#leaseOn = leaseOn;
    this.#clock = clock;
    if (sourceId !== SILENCE || startsSilent) this.#current = leaseOn(sourceId);
  }

  get sourceId(): string {
    return this.#current?.sourceId ?? SILENCE;
  }

  readonly capture: Lease['capture'] = {
    subscribe: (spec, onFrame) => this.#subscribe(spec, onFrame),
    tap: (spec, onFrame) => this.#subscribe(spec, onFrame),
    ready: async () => this.#current?.capture.ready(),
    still: () => Promise.reject(new Error('a sound has no picture')),
    claim() {
      throw new Error('a sound has no picture');
    },
  };

  moveTo(sourceId: string): void {
    if (sourceId === this.sourceId) return;
    const before = this.#current;
    this.#current = this.#leaseOn(sourceId);
    for (const track of this.#tracks) track.moveTo(this.#current);
    // A capture lingers for longer than a handover takes.
    before?.close();
  }

  close(): void {
    this.#current?.close();
  }

  #subscribe(spec: RenditionSpec, onFrame: (frame: MediaFrame) => void): Subscription {
    const track = new Track(spec, onFrame, this.#clock);
    this.#tracks.add(track);
    if (this.#current) track.moveTo(this.#current);
    const close = () => {
      this.#tracks.delete(track);
      track.close();
    };
    // Every packet of a sound stands alone, and a sound has no ladder.
    return { close, requestKeyframe() {}, requestRepeat() {}, moveTo() {} };
  }
}
