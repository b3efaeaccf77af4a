import type { Session } from '../../shared/access.ts';
import type { SourceEvent } from '../../shared/events.ts';
import type { Caller } from '../access/grant.ts';
import type { Sessions } from '../access/sessions.ts';
import { VisibleSources } from '../access/visible-sources.ts';
import type { Timer } from '../base/clock.ts';
import { shrinkMemory } from '../base/garbage-collector.ts';
import { Counters } from '../engine/counters.ts';
import type { Catalogue } from '../sources/catalogue.ts';
import { pairedSoundOf, type Sources } from '../sources/selection.ts';
import { Capture, type CaptureOptions } from './capture.ts';
import { Consumer, type Lease } from './consumer.ts';
import { PairedSound, SILENCE } from './paired-sound.ts';
import { Pairings } from './pairings.ts';

/** A capture stays on this long after its last user, so that a reload or polled snapshots do not restart the camera. */
const LINGER_MS = 2500;

/** Silence is a sound with no nodes, so it is encoded and timed as any other. */
const OF_SILENCE: CaptureOptions['catalogue'] = {
  target: () => ({ nodes: [], bitrate: undefined, channels: undefined }),
  report() {},
};

/** This is given for a picture's stream that names no sound of its own, and so follows the paired one. */
export interface Pairing {
  /** The sources that the stream may have. */
  sources: Sources;
  /** A stream with no track for sound is closed when its picture gets one, so that its peer connects anew. */
  endsForSound?: boolean | undefined;
  /** The stream's track for sound carries silence until there is a sound. */
  startsSilent?: boolean | undefined;
}

/** Somebody who watches or listens, and how. */
export interface Viewer {
  by: Caller;
  transport: Session['transport'];
  pairing?: Pairing | undefined;
}

interface Entry {
  readonly capture: Capture;
  readonly leases: Set<Lease>;
  linger?: Timer;
}

type HubOptions = CaptureOptions & { catalogue: Catalogue; sessions: Sessions };

/** Owns the captures, one for each source in use, and hands out the consumers by which outputs use them. */
export class MediaHub {
  readonly #options: HubOptions;
  readonly #entries = new Map<string, Entry>();
  readonly #counters = new Map<string, Counters>();
  readonly #revisions = new Map<string, number>();
  readonly #pairings = new Pairings();
  #lastRevision = 0;
  readonly #onEvent = (event: SourceEvent) => {
    const { type, source } = event;
    this.#pairings.onEvent(event);
    if (type !== 'source.removed') return;
    this.#counters.delete(source.id);
    this.#revisions.delete(source.id);
  };
  readonly #onTarget = (id: string) => {
    this.#revisions.set(id, ++this.#lastRevision);
    this.#entries.get(id)?.capture.followSource();
  };
  readonly #onWithdrawn = (id: string) => this.#options.sessions.endAllOf(id, 'the source was taken back');

  constructor(options: HubOptions) {
    this.#options = options;
    options.catalogue.on('target', this.#onTarget).on('event', this.#onEvent).on('withdrawn', this.#onWithdrawn);
  }

  /** Returns a source's counters, which last for as long as the source is listed. */
  countersOf(id: string): Counters {
    const counters = this.#counters.get(id) ?? new Counters();
    this.#counters.set(id, counters);
    return counters;
  }

  /** Returns a number that changes whenever the source's nodes or settings do. */
  revisionOf(id: string): number {
    return this.#revisions.get(id) ?? 0;
  }

  /**
   * Starts capturing the sources, for a consumer that is no viewer, such as a relay or a snapshot.
   * Throws a Refusal if a source is unknown, offline or in a format that cannot be read.
   */
  openConsumer(sourceIds: readonly string[], pairing?: Pairing): Consumer {
    const { catalogue, clock, sessions } = this.#options;
    // All sources are checked before any is leased, so that a refusal leaves no lease behind.
    for (const id of sourceIds) if (id !== SILENCE) catalogue.target(id);
    if (!pairing) return new Consumer(new Map([...new Set(sourceIds)].map((id) => [id, this.#lease(id)])));

    const [pictureId = '', soundId] = sourceIds;
    const leases = new Map([[pictureId, this.#lease(pictureId)]]);
    const sound =
      soundId === undefined
        ? undefined
        : new PairedSound(soundId, (id) => this.#lease(id), clock, pairing.startsSilent);
    if (sound && soundId !== undefined) leases.set(soundId, sound);
    const consumer = new Consumer(leases);
    const following = this.#pairings.follow(pictureId, () => {
      // A viewer's stream may have been handed over to another token.
      const grant = sessions.grantOf(consumer);
      const paired = pairedSoundOf(grant ? new VisibleSources(catalogue, grant) : pairing.sources, pictureId);
      sound?.moveTo(paired?.id ?? SILENCE);
      sessions.followSound(consumer);
      if (paired && !sound && pairing.endsForSound) consumer.close('its picture has a sound now');
    });
    consumer.onClose(following.close);
    return consumer;
  }

  /**
   * Opens a viewer's consumer. It is listed as a session, and counts towards `--max-viewers`. It is closed when its
   * token ends, when an admin ends its session, and when one of its sources is taken back.
   */
  openViewer(sourceIds: readonly string[], { by, transport, pairing }: Viewer): Consumer {
    const { sessions } = this.#options;
    sessions.assertAdmits(by);
    const consumer = this.openConsumer(sourceIds, pairing);
    sessions.add(by, transport, consumer);
    return consumer;
  }

  /**
   * Resolves once a viewer could start at once, or rejects with a Refusal that says why not. This is for an output that
   * can report a failure only before its stream begins. The captures linger long enough for `openViewer` to follow.
   */
  async prepareViewer(sourceIds: readonly string[], by: Caller): Promise<void> {
    this.#options.sessions.assertAdmits(by);
    const consumer = this.openConsumer(sourceIds.filter((id) => id !== SILENCE));
    await consumer.ready().finally(() => consumer.close());
  }

  async close(): Promise<void> {
    this.#options.catalogue
      .off('target', this.#onTarget)
      .off('event', this.#onEvent)
      .off('withdrawn', this.#onWithdrawn);
    await Promise.all([...this.#entries].map(([id, entry]) => this.#release(id, entry)));
  }

  #lease(id: string): Lease {
    const entry = this.#entries.get(id) ?? {
      capture: new Capture(
        id,
        id === SILENCE ? { ...this.#options, catalogue: OF_SILENCE } : this.#options,
        this.countersOf(id),
      ),
      leases: new Set(),
    };
    this.#entries.set(id, entry);
    this.#options.catalogue.report(id, { capturing: true });
    entry.linger?.close();
    entry.capture.followSource();
    const lease: Lease = {
      sourceId: id,
      capture: entry.capture,
      close: () => {
        if (!entry.leases.delete(lease) || entry.leases.size > 0) return;
        entry.linger = this.#options.clock.after(LINGER_MS, () => this.#release(id, entry));
      },
    };
    entry.leases.add(lease);
    return lease;
  }

  async #release(id: string, entry: Entry): Promise<void> {
    entry.linger?.close();
    entry.leases.clear();
    this.#entries.delete(id);
    await entry.capture.close();
    this.#options.catalogue.report(id, { capturing: this.#entries.has(id) });
    // Returning memory takes time, so it is done only when no viewer would have to wait.
    if (this.#entries.size === 0) shrinkMemory();
  }
}
