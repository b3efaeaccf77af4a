import type { Logger } from 'pino';
import type { Relay as Description, NewRelay } from '../../../../shared/relays.ts';
import type { Clock, Timer } from '../../../base/clock.ts';
import { logUnlessRefusal, messageOf } from '../../../base/errors.ts';
import type { MediaHub } from '../../../hub/hub.ts';
import type { Certificate } from '../../../rtc/dtls/certificate.ts';
import type { Catalogue } from '../../../sources/catalogue.ts';
import { type Selection, select } from '../../../sources/selection.ts';
import { adviceOn } from './advice.ts';
import { WhipRefusal } from './whip-client.ts';
import { WhipConnection } from './whip-connection.ts';

/**
 * The wait doubles with each failure. It starts over once a connection has been live for `lastingMs`. An SFU may ask
 * for a longer one, up to `mostAskedMs`.
 */
const BACK_OFF = { firstMs: 1000, mostMs: 30_000, lastingMs: 10_000, mostAskedMs: 300_000 };
/** A wrong token is tried again only this seldom, because an SFU counts each try as a guess, and locks the address out. */
const WRONG_TOKEN_MS = 120_000;

export interface RelayServices {
  catalogue: Catalogue;
  hub: MediaHub;
  clock: Clock;
  certificate: Certificate;
  log: Logger;
}

export type RelayDefinition = NewRelay & { id: string };

/**
 * Returns the wait before the next try, in ms. Its jitter keeps the relays of many boxes from coming back to an SFU all
 * at once.
 */
export function backOff(failures: number, cause: unknown): number {
  if (cause instanceof WhipRefusal && cause.status === 401) return WRONG_TOKEN_MS * (1 + Math.random() / 4);
  const asked = cause instanceof WhipRefusal ? Math.min(cause.retryAfterMs, BACK_OFF.mostAskedMs) : 0;
  return Math.max(Math.min(BACK_OFF.firstMs * 2 ** failures, BACK_OFF.mostMs) * (1 - Math.random() / 4), asked);
}

/** Keeps one source pushed to one SFU. Owns the connection. */
export class Relay {
  readonly definition: RelayDefinition;
  readonly fromConfig: boolean;

  readonly #services: RelayServices;
  readonly #onChange: () => void;
  #status: Pick<Description, 'state' | 'error' | 'advice'> & { since: number } = {
    state: 'waiting',
    error: null,
    advice: null,
    since: Date.now(),
  };
  #connection: WhipConnection | undefined;
  #retryTimer: Timer | undefined;
  /** When the current connection went live, on the monotonic clock. */
  #liveSinceMs: number | undefined;
  #failures = 0;
  #isClosed = false;

  constructor(definition: RelayDefinition, fromConfig: boolean, services: RelayServices, onChange: () => void) {
    this.definition = definition;
    this.fromConfig = fromConfig;
    this.#services = services;
    this.#onChange = onChange;
  }

  describe(): Description {
    const { id, url, source, name = `${source} to ${new URL(url).host}`, audio = null, token } = this.definition;
    const { sent = { bytes: 0, frames: 0 }, link = null } = this.#connection?.consumer ?? {};
    return {
      id,
      name,
      source,
      audio,
      url,
      hasToken: token !== undefined,
      fromConfig: this.fromConfig,
      ...this.#status,
      since: new Date(this.#status.since).toISOString(),
      stats: { ...sent },
      link,
    };
  }

  /** Connects, unless the relay is connected already or is pausing after a failure. */
  start(): void {
    if (this.#status.state === 'waiting' && !this.#isClosed) this.#connect();
  }

  /** Disconnects if the relay sends that source, which the desktop has taken back. */
  onWithdrawn(id: string): void {
    if (this.#connection?.consumer?.sourceIds.includes(id))
      void this.#connection.close(new Error(`source ${id} was taken back`));
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#retryTimer?.close();
    await this.#connection?.close(undefined);
  }

  #connect(): void {
    const { catalogue, hub, certificate, clock, log } = this.#services;
    let selection: Selection;
    try {
      selection = select(catalogue, this.definition.source, this.definition.audio);
    } catch (error) {
      logUnlessRefusal(log, error);
      this.#enter('waiting', error);
      return;
    }
    const follows = selection.video && this.definition.audio === undefined;
    this.#connection = new WhipConnection({
      endpoint: this.definition,
      selection,
      pairing: follows ? { sources: catalogue, endsForSound: !selection.audio } : undefined,
      certificate,
      hub,
      clock,
      log,
      onLive: () => {
        this.#liveSinceMs = clock.nowMs();
        this.#enter('live');
      },
    });
    void this.#connection.closed.then((cause) => this.#isClosed || this.#retry(cause));
    this.#enter('connecting');
  }

  #retry(cause: unknown): void {
    const { clock } = this.#services;
    const liveMs = this.#liveSinceMs === undefined ? 0 : clock.nowMs() - this.#liveSinceMs;
    if (liveMs >= BACK_OFF.lastingMs) this.#failures = 0;
    this.#liveSinceMs = undefined;
    this.#connection = undefined;
    this.#retryTimer = clock.after(backOff(this.#failures, cause), () => this.#connect());
    this.#failures++;
    this.#enter('retrying', cause);
  }

  #enter(state: Description['state'], failure?: unknown): void {
    const before = this.#status;
    const { error, advice } = failure ? { error: messageOf(failure), advice: adviceOn(failure) ?? null } : before;
    const { log } = this.#services;
    const relay = this.definition.id;
    if (state === before.state && error === before.error) return;
    this.#status = { state, error, advice, since: Date.now() };
    if (state === 'live') log.info({ relay }, 'a relay is live');
    else if (error !== before.error || before.state === 'live') log.warn({ relay, cause: error }, 'a relay is down');
    this.#onChange();
  }
}
