import { randomBytes } from 'node:crypto';
import { EventEmitter } from 'node:events';
import type { LinkStats, Session, Token } from '../../shared/access.ts';
import { ENDED_BY_ADMIN } from '../../shared/causes.ts';
import type { SessionEvent } from '../../shared/events.ts';
import { Budget } from '../base/budget.ts';
import { type Clock, repeat, type Timer } from '../base/clock.ts';
import { messageOf, Refusal } from '../base/errors.ts';
import type { Audit } from './audit.ts';
import type { Caller, Grant } from './grant.ts';
import { digestOf } from './secret.ts';

const SAMPLE_MS = 1000;
/** This many players that an admin has disconnected are remembered. */
const MAX_DISCONNECTED = 1000;

/** What a session needs of the stream that it stands for. The hub's `Consumer` provides it. */
export interface ViewerStream {
  /** The picture comes first, if there is one. */
  readonly sourceIds: readonly string[];
  readonly sent: { readonly bytes: number; readonly frames: number };
  readonly link?: LinkStats | undefined;
  onClose(listener: (cause: string) => void): void;
  /** No frame goes out after this call. */
  close(cause: string): void;
}

interface Entry {
  readonly about: Omit<Session, 'stats' | 'link'>;
  readonly stream: ViewerStream;
  by: Caller;
  /** Listens for the end of the caller's grant. */
  onGrantEnded(): void;
  /** The stream's counts when its rates were last computed. */
  sample: { atMs: number; bytes: number; frames: number };
  rates: { bitrate: number; fps: number };
}

/** Names the player that makes a request, if the request says which that is. */
const playerOf = ({ grant, leaseKey }: Caller) =>
  leaseKey && digestOf(JSON.stringify([grant.token.id, leaseKey])).toString('latin1');

const describe = ({ about, stream, rates }: Entry): Session => ({
  ...about,
  stats: { ...stream.sent, ...rates },
  link: stream.link ?? null,
});

/** Lists who is watching what, by any output. It limits the viewers, and ends a stream when its token ends. */
export class Sessions extends EventEmitter<{ event: [SessionEvent] }> {
  /** The bytes of media that have gone to all viewers so far. */
  bytesSent = 0;
  readonly #audit: Audit;
  readonly #budget: Budget;
  readonly #clock: Clock;
  readonly #entries = new Map<string, Entry>();
  readonly #byStream = new WeakMap<ViewerStream, Entry>();
  #disconnected: string[] = [];
  #sampler: Timer | undefined;

  constructor(audit: Audit, maxViewers: number, clock: Clock) {
    super();
    // Each open /events socket listens, so their number has no limit here.
    this.setMaxListeners(0);
    this.#audit = audit;
    this.#budget = new Budget('viewers', { limit: () => maxViewers, used: () => this.#entries.size });
    this.#clock = clock;
  }

  list(): Session[] {
    return [...this.#entries.values()].map(describe);
  }

  /**
   * Throws a Refusal if an admin has disconnected the caller's player. MJPEG and HLS cannot say why they end, so the
   * player learns it from its next request.
   */
  assertNotDisconnected(by: Caller): void {
    const player = playerOf(by);
    if (player && this.#disconnected.includes(player)) throw new Refusal('conflict', ENDED_BY_ADMIN);
  }

  /** Throws a Refusal if this caller could not start a stream now. */
  assertAdmits({ grant }: Caller): void {
    grant.assertLive();
    const full = this.#fullTokenOf(grant);
    if (full) {
      const who =
        full === grant.token ? 'this token or link has' : 'the token that made this link has, with its links,';
      throw new Refusal('over-limit', `${who} as many viewers as its maxViewers allows (${full.maxViewers})`);
    }
    if (!this.#budget.isFull) return;
    throw this.#budget.refusal(`there are as many viewers as --max-viewers allows (${this.#budget.limit()})`);
  }

  /** Lists the stream until it closes. The caller has just checked `assertAdmits`. */
  add(by: Caller, transport: Session['transport'], stream: ViewerStream): void {
    const { grant, address, userAgent } = by;
    const [source = '', audio = null] = stream.sourceIds;
    const id = randomBytes(8).toString('hex');
    const startedAt = new Date().toISOString();
    const entry: Entry = {
      about: { id, source, audio, transport, token: grant.holder, address, userAgent, startedAt },
      stream,
      by,
      onGrantEnded: () => stream.close(messageOf(entry.by.grant.ended.reason)),
      sample: { atMs: this.#clock.nowMs(), bytes: 0, frames: 0 },
      rates: { bitrate: 0, fps: 0 },
    };
    this.#entries.set(id, entry);
    this.#byStream.set(stream, entry);
    this.#sampler ??= repeat(this.#clock, SAMPLE_MS, () => this.#sampleAll());

    grant.ended.addEventListener('abort', entry.onGrantEnded);
    stream.onClose(() => {
      entry.by.grant.ended.removeEventListener('abort', entry.onGrantEnded);
      this.#remove(entry);
    });
    this.#recordView(entry);
    this.emit('event', { type: 'session.added', session: describe(entry) });
  }

  /**
   * Moves the streams of the callers that match to another grant, without a break. A stream stays as it is unless that
   * grant reaches all of its sources, and has room for it. Returns how many were moved.
   */
  handOver(matches: (by: Caller) => boolean, grant: Grant, reaches: (sourceId: string) => boolean): number {
    let count = 0;
    for (const entry of this.#entries.values()) {
      if (!matches(entry.by) || !entry.stream.sourceIds.every(reaches)) continue;
      if (!grant.isLive() || this.#fullTokenOf(grant, entry)) continue;
      entry.by.grant.ended.removeEventListener('abort', entry.onGrantEnded);
      grant.ended.addEventListener('abort', entry.onGrantEnded);
      entry.by = { ...entry.by, grant };
      entry.about.token = grant.holder;
      this.#recordView(entry);
      this.emit('event', { type: 'session.changed', session: describe(entry) });
      count++;
    }
    return count;
  }

  /** Returns the grant that a stream has now, if it is a viewer's. */
  grantOf(stream: ViewerStream): Grant | undefined {
    return this.#byStream.get(stream)?.by.grant;
  }

  /** Notes that the stream may have another sound now. */
  followSound(stream: ViewerStream): void {
    const entry = this.#byStream.get(stream);
    const [, audio = null] = stream.sourceIds;
    if (!entry || entry.about.audio === audio) return;
    entry.about.audio = audio;
    if (audio) this.#audit.record('view', `played it over ${entry.about.transport}`, { by: entry.by, source: audio });
    this.emit('event', { type: 'session.changed', session: describe(entry) });
  }

  end(id: string, by?: Caller): void {
    const entry = this.#entries.get(id);
    if (!entry) throw new Refusal('not-found', 'there is no such session; it may have ended');
    const { token, address, transport, source } = entry.about;
    const player = playerOf(entry.by);
    if (player) this.#disconnected = [...this.#disconnected, player].slice(-MAX_DISCONNECTED);
    entry.stream.close(ENDED_BY_ADMIN);
    const what = `disconnected the token ${token.id} (${token.name}) at ${address}, which played it over ${transport}`;
    this.#audit.record('write', what, { by, source });
  }

  endAllOf(sourceId: string, cause: string): void {
    for (const { stream } of this.#entries.values()) if (stream.sourceIds.includes(sourceId)) stream.close(cause);
  }

  #recordView({ about, stream, by }: Entry): void {
    for (const source of stream.sourceIds)
      this.#audit.record('view', `played it over ${about.transport}`, { by, source });
  }

  /** Returns the grant's token, or its maker's, if that has as many viewers as it may beside `other`. */
  #fullTokenOf({ token, maker }: Grant, other?: Entry): Token | undefined {
    const viewersOf = (id: string) =>
      [...this.#entries.values()].filter((entry) => {
        const held = entry.by.grant.token;
        return entry !== other && (held.id === id || held.madeBy === id);
      });
    return [token, maker].find((each) => each?.maxViewers && viewersOf(each.id).length >= each.maxViewers);
  }

  #remove(entry: Entry): void {
    this.bytesSent += entry.stream.sent.bytes - entry.sample.bytes;
    this.#entries.delete(entry.about.id);
    if (this.#entries.size === 0) {
      this.#sampler?.close();
      this.#sampler = undefined;
    }
    this.emit('event', { type: 'session.removed', session: describe(entry) });
  }

  #sampleAll(): void {
    const atMs = this.#clock.nowMs();
    for (const entry of this.#entries.values()) {
      const { bytes, frames } = entry.stream.sent;
      const before = entry.sample;
      const seconds = Math.max(atMs - before.atMs, 1) / 1000;
      const bitrate = Math.round((8 * (bytes - before.bytes)) / seconds);
      const fps = Number(((frames - before.frames) / seconds).toFixed(1));
      entry.rates = { bitrate, fps };
      entry.sample = { atMs, bytes, frames };
      this.bytesSent += bytes - before.bytes;
    }
  }
}
