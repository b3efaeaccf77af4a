import { randomBytes } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { join } from 'node:path';
import type { RelayEvent } from '../../../../shared/events.ts';
import type { Relay as Description, NewRelay, RelayChanges } from '../../../../shared/relays.ts';
import type { Timer } from '../../../base/clock.ts';
import { messageOf, Refusal } from '../../../base/errors.ts';
import { SerialQueue } from '../../../base/serial-queue.ts';
import { assertEndpoint } from '../../../config/whip-endpoint.ts';
import { assertFitting } from '../../../sources/selection.ts';
import { MAX_WAITING_CHANGES } from '../../../state/disk.ts';
import { RELAY_FORMAT } from '../../../state/formats.ts';
import { Records } from '../../../state/records.ts';
import { Relay, type RelayDefinition, type RelayServices } from './relay.ts';

const MAX_RELAYS = 32;
/**
 * A relay starts this long after a source appears. A camera's microphone is listed a moment after it, and cannot be
 * added to a connection later.
 */
const SETTLE_MS = 500;

/**
 * Owns the relays: those of the config file, and those that were made through the API and are kept in the state folder.
 */
export class Relays extends EventEmitter<{ event: [RelayEvent] }> {
  readonly #services: RelayServices;
  readonly #records: Records<RelayDefinition>;
  readonly #byId = new Map<string, Relay>();
  /** Relays are added and removed one at a time, so that each check sees the change before it. */
  readonly #changes = new SerialQueue(MAX_WAITING_CHANGES);
  #settleTimer: Timer | undefined;

  constructor(services: RelayServices, stateDir: string, configured: readonly NewRelay[]) {
    super();
    // Each open /events socket listens, so their number has no limit here.
    this.setMaxListeners(0);
    this.#services = services;
    this.#records = new Records(join(stateDir, 'relays'), RELAY_FORMAT);
    for (const [index, relay] of configured.entries()) this.#add({ ...relay, id: `config-${index + 1}` }, true);
    for (const stored of this.#records.readAll()) this.#add(stored, false);
  }

  /** Starts the relays. Call it once the sources have been read. */
  start(): void {
    this.#services.catalogue.on('target', this.#onSource).on('withdrawn', this.#onWithdrawn);
    for (const relay of this.#byId.values()) relay.start();
  }

  list(): Description[] {
    return [...this.#byId.values()].map((relay) => relay.describe());
  }

  get(id: string): Description {
    return this.#find(id).describe();
  }

  add(wanted: NewRelay): Promise<Description> {
    return this.#changes.run(() => this.#create(wanted));
  }

  /** The relay connects anew at once, as it now is. */
  change(id: string, changes: RelayChanges): Promise<Description> {
    return this.#changes.run(() => this.#replace(id, changes));
  }

  async remove(id: string): Promise<void> {
    const relay = await this.#changes.run(() => this.#delete(id));
    await relay.close();
  }

  async close(): Promise<void> {
    this.#services.catalogue.off('target', this.#onSource).off('withdrawn', this.#onWithdrawn);
    this.#settleTimer?.close();
    await this.#changes.drained();
    await Promise.all([...this.#byId.values()].map((relay) => relay.close()));
  }

  /** `before` is the relay that this one replaces. Its source need not be there to stay its source. */
  #assertValid(wanted: NewRelay, before?: RelayDefinition): void {
    const { catalogue } = this.#services;
    try {
      assertEndpoint(wanted);
    } catch (error) {
      throw new Refusal('invalid', messageOf(error));
    }
    const isSameMedia = before?.source === wanted.source && before.audio === wanted.audio;
    if (!isSameMedia) assertFitting(catalogue, catalogue.get(wanted.source), { audio: wanted.audio });
    const twin = [...this.#byId.values()].find(
      ({ definition }) => definition !== before && definition.url === wanted.url && definition.token === wanted.token,
    );
    if (twin) throw new Refusal('conflict', `relay ${twin.definition.id} already pushes to that endpoint`);
  }

  async #create(wanted: NewRelay): Promise<Description> {
    this.#assertValid(wanted);
    if (this.#byId.size >= MAX_RELAYS)
      throw new Refusal('conflict', `there are ${MAX_RELAYS} relays, which is the limit`);
    const definition = { ...wanted, id: randomBytes(8).toString('hex') };
    await this.#records.write(definition);
    const relay = this.#add(definition, false);
    relay.start();
    return relay.describe();
  }

  async #replace(id: string, changes: RelayChanges): Promise<Description> {
    const before = this.#findStored(id);
    const entries = Object.entries({ ...before.definition, ...changes });
    const definition = Object.fromEntries(entries.filter(([, value]) => value !== null)) as RelayDefinition;
    this.#assertValid(definition, before.definition);
    await this.#records.write(definition);
    // The SFU must have let the old stream go before the new one asks for its place.
    await before.close();
    const relay = this.#add(definition, false);
    relay.start();
    return relay.describe();
  }

  async #delete(id: string): Promise<Relay> {
    const relay = this.#findStored(id);
    await this.#records.delete(id);
    this.#byId.delete(id);
    this.emit('event', { type: 'relay.removed', relay: relay.describe() });
    return relay;
  }

  #add(definition: RelayDefinition, fromConfig: boolean): Relay {
    const announce = (type: RelayEvent['type']) => this.emit('event', { type, relay: relay.describe() });
    const relay: Relay = new Relay(definition, fromConfig, this.#services, () => announce('relay.changed'));
    const isNew = !this.#byId.has(definition.id);
    this.#byId.set(definition.id, relay);
    announce(isNew ? 'relay.added' : 'relay.changed');
    return relay;
  }

  #find(id: string): Relay {
    const relay = this.#byId.get(id);
    if (!relay) throw new Refusal('not-found', 'there is no such relay');
    return relay;
  }

  #findStored(id: string): Relay {
    const relay = this.#find(id);
    if (!relay.fromConfig) return relay;
    throw new Refusal('conflict', 'the config file defines this relay: change or remove it there, and restart');
  }

  readonly #onSource = (): void => {
    if (this.#byId.size === 0) return;
    this.#settleTimer ??= this.#services.clock.after(SETTLE_MS, () => {
      this.#settleTimer = undefined;
      for (const relay of this.#byId.values()) relay.start();
    });
  };

  readonly #onWithdrawn = (id: string): void => {
    for (const relay of this.#byId.values()) relay.onWithdrawn(id);
  };
}
