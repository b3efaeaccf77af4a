import { randomBytes } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { join } from 'node:path';
import type { ScreencastEvent } from '../../shared/events.ts';
import type { Screencast as Description, NewScreencast } from '../../shared/portals.ts';
import { messageOf, Refusal } from '../base/errors.ts';
import type { Preferences } from '../sources/preferences.ts';
import { SCREENCAST_FORMAT } from '../state/formats.ts';
import { Records } from '../state/records.ts';
import type { PortalServices } from './lifecycle.ts';
import { PortalError } from './portal-error.ts';
import { Screencast, type StoredScreencast } from './screencast.ts';

const MAX_SCREENCASTS = 16;

/** Holds and owns every screencast, whatever its state. */
export class Screencasts extends EventEmitter<{ event: [ScreencastEvent] }> {
  readonly #services: PortalServices;
  readonly #preferences: Preferences;
  readonly #records: Records<StoredScreencast>;
  readonly #byId = new Map<string, Screencast>();
  /** Resolves once the newest pairing with a sound has taken effect. */
  #pairing: Promise<unknown> | undefined;

  constructor(services: PortalServices, preferences: Preferences) {
    super();
    // Every open /events socket adds a listener.
    this.setMaxListeners(0);
    this.#services = services;
    this.#preferences = preferences;
    this.#records = new Records(join(services.stateDir, 'screencasts'), SCREENCAST_FORMAT);
    for (const stored of this.#records.readAll()) this.#add(new Screencast(stored, this.#records, services));
  }

  list(): Description[] {
    return [...this.#byId.values()].map((screencast) => screencast.describe());
  }

  get(id: string): Description {
    return this.#find(id).describe();
  }

  /** Returns the screencast that holds this restore token, if it is one of ours. */
  holding(restoreToken: string): Description | undefined {
    return [...this.#byId.values()].find((screencast) => screencast.restoreToken === restoreToken)?.describe();
  }

  /** Restores the screencasts of an earlier run. */
  async restore(): Promise<void> {
    await Promise.all([...this.#byId.keys()].map((id) => this.start(id, false)));
  }

  create({ audio, ...choices }: NewScreencast): Promise<Description> {
    if (this.#byId.size >= MAX_SCREENCASTS) {
      throw new Refusal('conflict', `there are ${MAX_SCREENCASTS} screencasts already: remove one`);
    }
    const id = `screen-${randomBytes(4).toString('hex')}`;
    const screencast = new Screencast({ id, choices }, this.#records, this.#services);
    if (audio) this.#pairOnceActive(screencast, audio);
    this.#add(screencast);
    return this.start(id);
  }

  /**
   * Asks the desktop, unless that is under way or has succeeded. `isAsked` says whether a user has just requested it.
   */
  async start(id: string, isAsked = true): Promise<Description> {
    const screencast = this.#find(id);
    screencast.lifecycle.start(isAsked);
    await screencast.lifecycle.settled();
    await this.#pairing;
    return screencast.describe();
  }

  async remove(id: string): Promise<void> {
    const screencast = this.#find(id);
    screencast.lifecycle.stop(new PortalError('idle', 'It is not shared.'));
    // Stopping has tried to forget it too, but only logs a failure. This call lets the failure reach the caller.
    await screencast.forget();
    // Another request may have started the screencast again while the disk was busy.
    void screencast.lifecycle.close();
    if (!this.#byId.delete(id)) return;
    this.emit('event', { type: 'screencast.removed', screencast: screencast.describe() });
    await this.#preferences.forget((sourceId) => sourceId.startsWith(id)).catch(this.#warnOfUnstored);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#byId.values()].map(({ lifecycle }) => lifecycle.close()));
  }

  #find(id: string): Screencast {
    const screencast = this.#byId.get(id);
    if (!screencast) throw new Refusal('not-found', `there is no screencast ${JSON.stringify(id)}`);
    return screencast;
  }

  #add(screencast: Screencast): void {
    const announce = (type: ScreencastEvent['type']) => this.emit('event', { type, screencast: screencast.describe() });
    this.#byId.set(screencast.origin, screencast);
    screencast.lifecycle.on('changed', () => announce('screencast.changed'));
    announce('screencast.added');
  }

  /** Pairs the sound once the screencast is active, because only then is it known how many sources it has. */
  #pairOnceActive(screencast: Screencast, audio: string): void {
    const pair = () => {
      const { sources } = screencast.describe();
      if (sources.length === 0) return;
      screencast.lifecycle.off('changed', pair);
      const changes = sources.map((id) => this.#services.catalogue.configure(id, { audio }));
      this.#pairing = Promise.all(changes).catch(this.#warnOfUnstored);
    };
    screencast.lifecycle.on('changed', pair);
  }

  /** A change of preferences that fails is only logged, because the screencast works without it. */
  readonly #warnOfUnstored = (error: unknown): void => {
    this.#services.log.warn({ cause: messageOf(error) }, "cannot store a screen's settings");
  };
}
