import { randomBytes } from 'node:crypto';
import { EventEmitter } from 'node:events';
import type { Session } from '../../shared/access.ts';
import { ENDED_BY_ADMIN } from '../../shared/causes.ts';
import type { SessionEvent } from '../../shared/events.ts';
import { messageOf, Refusal } from '../base/errors.ts';
import type { Playing } from '../hub/consumer.ts';
import type { Audit } from './audit.ts';
import type { Caller } from './grant.ts';

const SAMPLE_MS = 1000;

interface Entry {
  readonly about: Omit<Session, 'stats' | 'link'>;
  readonly playing: Playing;
  sample: { at: number; bytes: number; frames: number };
  rates: { bitrate: number; fps: number };
}

const describe = ({ about, playing, rates }: Entry): Session => ({
  ...about,
  stats: { ...playing.sent, ...rates },
  link: playing.link ?? null,
});

/** Who is watching what, by any route. It ends a stream when its token ends, but owns none. */
export class Sessions extends EventEmitter<{ event: [SessionEvent] }> {
  /** Of media, to all viewers so far. */
  bytesSent = 0;

  readonly #audit: Audit;
  readonly #maxViewers: number;
  readonly #entries = new Map<string, Entry>();
  #sampler: NodeJS.Timeout | undefined;

  constructor(audit: Audit, maxViewers: number) {
    super();
    this.setMaxListeners(0); // one per open /events socket
    this.#audit = audit;
    this.#maxViewers = maxViewers;
  }

  list(): Session[] {
    return [...this.#entries.values()].map(describe);
  }

  /** Throws a Refusal if this caller could not start a stream now. */
  assertAdmits({ grant }: Caller): void {
    grant.assertLive();
    if (this.#entries.size < this.#maxViewers) return;
    throw new Refusal('unavailable', `there are as many viewers as --max-viewers allows (${this.#maxViewers})`);
  }

  /** If the caller is no longer admitted, now that the stream is set up, this ends the stream and throws. */
  add(by: Caller, transport: Session['transport'], playing: Playing): void {
    try {
      this.assertAdmits(by);
    } catch (refusal) {
      playing.close(messageOf(refusal));
      throw refusal;
    }
    const { grant, address, userAgent } = by;
    const end = () => playing.close(messageOf(grant.ended.reason));
    grant.ended.addEventListener('abort', end);

    const [source = '', audio = null] = playing.sourceIds;
    const id = randomBytes(8).toString('hex');
    const entry: Entry = {
      about: {
        id,
        source,
        audio,
        transport,
        token: grant.holder,
        address,
        userAgent,
        startedAt: new Date().toISOString(),
      },
      playing,
      sample: { at: performance.now(), bytes: 0, frames: 0 },
      rates: { bitrate: 0, fps: 0 },
    };
    this.#entries.set(id, entry);
    this.#sampler ??= setInterval(() => this.#sampleAll(), SAMPLE_MS).unref();
    for (const each of playing.sourceIds)
      this.#audit.record('view', `played it over ${transport}`, { by, source: each });
    this.emit('event', { type: 'session.added', session: describe(entry) });
    void playing.closed.then(() => {
      grant.ended.removeEventListener('abort', end);
      this.bytesSent += playing.sent.bytes - entry.sample.bytes;
      this.#entries.delete(id);
      this.emit('event', { type: 'session.removed', session: describe(entry) });
    });
  }

  async end(id: string): Promise<void> {
    const entry = this.#entries.get(id);
    if (!entry) throw new Refusal('not-found', 'there is no such session; it may have ended');
    entry.playing.close(ENDED_BY_ADMIN);
    await entry.playing.closed;
  }

  endAllOf(sourceId: string, cause: string): void {
    for (const { playing } of this.#entries.values()) if (playing.sourceIds.includes(sourceId)) playing.close(cause);
  }

  #sampleAll(): void {
    const at = performance.now();
    for (const entry of this.#entries.values()) {
      const [before, now] = [entry.sample, { at, ...entry.playing.sent }];
      const perSecond = (key: 'bytes' | 'frames') => ((now[key] - before[key]) * 1000) / Math.max(at - before.at, 1);
      entry.rates = { bitrate: Math.round(perSecond('bytes') * 8), fps: Number(perSecond('frames').toFixed(1)) };
      entry.sample = now;
      this.bytesSent += now.bytes - before.bytes;
    }
    if (this.#entries.size > 0) return;
    clearInterval(this.#sampler);
    this.#sampler = undefined;
  }
}
